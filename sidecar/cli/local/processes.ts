import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { withDeadline } from '../../platform/deadline.ts';
import { SetupError } from '../../platform/errors.ts';

const START_LIMIT_MS = 90_000;
const STOP_LIMIT_MS = 30_000;

// Descriptor 3 closes when this process ends, even by SIGKILL. The watcher then stops the program's whole group.
const WATCHED = '(cat <&3; kill -CONT 0; kill 0) >/dev/null 2>&1 & exec "$@" 3<&-';

export interface Server {
  pid: number;
  /** Resolves when the program ends, for whatever reason. */
  ended: Promise<unknown>;
  stop(): Promise<void>;
}

interface ServerOptions {
  name: string;
  command: string[];
  logPath: string;
  env?: NodeJS.ProcessEnv;
  isReady(): Promise<boolean>;
}

function signalGroup({ pid }: ChildProcess, signal: NodeJS.Signals): void {
  try {
    if (pid) process.kill(-pid, signal);
  } catch {
    // The group has already ended.
  }
}

const tail = (output: string) => output.trimEnd().split('\n').slice(-15).join('\n');

/** Programs that must not outlive this one. Each has its own process group, so that they can be stopped in order. */
export class Processes {
  readonly #stops = new Set<() => Promise<void>>();
  #isStopping = false;

  get isStopping(): boolean {
    return this.#isStopping;
  }

  /** Runs a command to its end and returns what it printed. */
  async run(name: string, command: string[], input = ''): Promise<string> {
    const { child, ended } = this.#spawn(command, 'pipe');
    child.stdin?.on('error', () => {}).end(input);
    const [stdout, stderr] = await Promise.all(
      [child.stdout, child.stderr].map((stream) => (stream ? text(stream) : '')),
    );
    if ((await ended) !== 0) throw new SetupError(`${name} failed:\n${tail(`${stdout}\n${stderr}`)}`);
    return stdout ?? '';
  }

  async startServer({ name, command, logPath, env, isReady }: ServerOptions): Promise<Server> {
    const log = openSync(logPath, 'a');
    const { child, ended, stop } = this.#spawn(command, log, env);
    closeSync(log);
    const deadline = performance.now() + START_LIMIT_MS;
    while (!(await isReady().catch(() => false))) {
      if (child.exitCode !== null || child.signalCode !== null || performance.now() > deadline) {
        throw new SetupError(`${name} did not start. The end of ${logPath}:\n${tail(readFileSync(logPath, 'utf8'))}`);
      }
      await sleep(50);
    }
    return { pid: child.pid ?? 0, ended, stop };
  }

  /** The last one started stops first. */
  async stopAll(): Promise<void> {
    this.#isStopping = true;
    for (const stop of [...this.#stops].reverse()) await stop();
  }

  #spawn(command: string[], output: 'pipe' | number, env?: NodeJS.ProcessEnv) {
    if (this.#isStopping) throw new SetupError('Stopped.');
    const child = spawn('/bin/sh', ['-c', WATCHED, 'sh', ...command], {
      detached: true,
      env,
      stdio: [output === 'pipe' ? 'pipe' : 'ignore', output, output, 'pipe'],
    });
    const ended = new Promise<number | null>((resolve) =>
      child.once('exit', resolve).once('error', () => resolve(null)),
    );
    const stop = async () => {
      if (!this.#stops.has(stop)) return;
      signalGroup(child, 'SIGTERM');
      signalGroup(child, 'SIGCONT');
      await withDeadline(ended, STOP_LIMIT_MS).catch(() => signalGroup(child, 'SIGKILL'));
      await ended;
    };
    this.#stops.add(stop);
    void ended.then(() => {
      this.#stops.delete(stop);
      signalGroup(child, 'SIGKILL');
      child.stdio[3]?.destroy();
    });
    return { child, ended, stop };
  }
}
