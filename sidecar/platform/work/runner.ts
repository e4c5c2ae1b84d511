import { setTimeout as sleep } from 'node:timers/promises';
import { createTask, type ScheduledTask } from 'node-cron';
import { type Lane, lanesOf, runItem, type Source } from './lanes.ts';
import type { WorkDependencies } from './process-item.ts';
import { QUEUE_NAMES, type QueueName } from './queue.ts';

const RUN_DUE_LIMIT_MS = 120_000;
const SOURCES: Source[] = [...QUEUE_NAMES, 'sweeps'];

type RunningLane = Lane & { draining?: Promise<void>; wasWoken?: boolean };

/** Works through the three queues and the sweeps. Any number of runners can share a database. */
export class Runner {
  readonly #dependencies: WorkDependencies;
  #knownLanes: RunningLane[] | undefined;
  #ticker: ScheduledTask | undefined;
  #stopped = false;

  constructor(dependencies: WorkDependencies) {
    this.#dependencies = dependencies;
  }

  start(): void {
    // A missed tick loses nothing, so the scheduler's own warnings are only debug lines.
    const note = (message: string | Error) => this.#dependencies.log.debug(String(message));
    const tick = () => {
      for (const source of SOURCES) this.wake(source);
    };
    this.#ticker = createTask('* * * * * *', tick, { logger: { info: note, warn: note, error: note, debug: note } });
    this.#ticker.start();
    tick();
  }

  /** Starts on new work without waiting for the next tick. */
  wake(source: Source): void {
    for (const lane of this.#ticker ? this.#lanes : []) {
      if (lane.source === source) void this.#drain(lane);
    }
  }

  /** Runs one item now, unless another worker has it. */
  async runItem(queue: QueueName, id: number): Promise<void> {
    if (!this.#stopped) await runItem(this.#dependencies, queue, Object.keys(this.#dependencies.handlers[queue]), id);
  }

  /** Returns once nothing is due, counting work that other workers hold and work that this work causes. */
  async runDue(sources = SOURCES): Promise<void> {
    const lanes = this.#lanes.filter(({ source }) => sources.includes(source));
    const deadline = performance.now() + RUN_DUE_LIMIT_MS;
    while (!this.#stopped && performance.now() < deadline) {
      for (const lane of lanes) await this.#drain(lane);
      if (!(await this.#anyDue(lanes))) return;
      await sleep(20);
    }
    throw new Error('Due work did not finish.');
  }

  /** Finishes the items in hand and takes no more. */
  async stop(): Promise<void> {
    this.#stopped = true;
    await this.#ticker?.destroy();
    await Promise.all(this.#lanes.map((lane) => lane.draining));
    await Promise.all(this.#lanes.map((lane) => lane.finish?.()));
  }

  get #lanes(): RunningLane[] {
    this.#knownLanes ??= lanesOf(this.#dependencies);
    return this.#knownLanes;
  }

  // Twice, since one lane's work can hand on to a lane that was looked at a moment before.
  async #anyDue(lanes: Lane[]): Promise<boolean> {
    for (const lane of [...lanes, ...lanes]) {
      if (await lane.isDue()) return true;
    }
    return false;
  }

  #drain(lane: RunningLane): Promise<void> {
    lane.wasWoken = true;
    lane.draining ??= this.#runUntilEmpty(lane)
      .catch((error) => this.#dependencies.log.warn({ queue: lane.source, error }, 'queue unavailable'))
      .finally(() => {
        lane.draining = undefined;
      });
    return lane.draining;
  }

  async #runUntilEmpty(lane: RunningLane): Promise<void> {
    do lane.wasWoken = false;
    while (!this.#stopped && ((await lane.runNext()) || lane.wasWoken));
  }
}
