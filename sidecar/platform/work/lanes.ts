import type { Sweep, Worker } from './handlers.ts';
import { processItem, type WorkDependencies } from './process-item.ts';
import { claim, hasDueItems, QUEUE_NAMES, type QueueName } from './queue.ts';

export type Source = QueueName | 'sweeps';

/** Work that is done one piece at a time. */
export type Lane = Worker & { source: Source };

export async function runItem(dependencies: WorkDependencies, queue: QueueName, kinds: string[], id?: number) {
  const item = await claim(dependencies.data.read(), queue, kinds, id);
  if (item) await processItem(dependencies, item);
  return item !== undefined;
}

function queueLane(dependencies: WorkDependencies, queue: QueueName, kinds: string[]): Lane {
  const isDue = () => hasDueItems(dependencies.data.read(), queue, kinds);
  // A claim that finds nothing still locks the next subscriber's first event, which would then be overtaken.
  const mayClaim = async () => queue !== 'outbox' || (await isDue());
  return { source: queue, isDue, runNext: async () => (await mayClaim()) && runItem(dependencies, queue, kinds) };
}

function sweepLane({ data }: WorkDependencies, sweep: Sweep): Lane {
  const isDue = () => sweep.isDue(data.read());
  return { source: 'sweeps', isDue, runNext: async () => (await isDue()) && data.change('system', sweep.run) };
}

/** Each subscriber has its own lane, so that a slow WordPress action does not hold up a buyer's mail. */
export function lanesOf(dependencies: WorkDependencies): Lane[] {
  const { handlers } = dependencies;
  const queued = QUEUE_NAMES.flatMap((queue) => {
    const kinds = Object.keys(handlers[queue]);
    const groups = queue === 'outbox' ? kinds.map((kind) => [kind]) : [kinds];
    return groups.filter((group) => group.length > 0).map((group) => queueLane(dependencies, queue, group));
  });
  const own = Object.values(handlers.outbox).flatMap(({ lane }): Lane[] =>
    lane ? [{ ...lane, source: 'outbox' }] : [],
  );
  const workers = Object.values(handlers.workers ?? {}).map((worker): Lane => ({ ...worker, source: 'sweeps' }));
  const sweeps = Object.values(handlers.sweeps).map((sweep) => sweepLane(dependencies, sweep));
  return [...queued, ...own, ...workers, ...sweeps];
}
