import type { DataAccess } from '../context.ts';
import { Refusal, safeMessage } from '../errors.ts';
import type { Logger } from '../logger.ts';
import type { Handlers } from './handlers.ts';
import { markDone, park, QUEUES, retryLater, type WorkItem } from './queue.ts';

export interface WorkDependencies {
  data: DataAccess;
  handlers: Handlers;
  log: Logger;
}

export const WORK_PARKED = 'work.parked';

async function perform({ data, handlers }: WorkDependencies, item: WorkItem): Promise<void> {
  const payload = JSON.parse(item.payload);
  if (item.queue === 'outbox') {
    await handlers.outbox[item.kind]?.deliver(payload, data.read());
    await markDone(data.read(), item);
    return;
  }
  const handle = handlers[item.queue][item.kind];
  await data.change(`${item.queue}:${item.id}`, async (change) => {
    if (await markDone(change, item)) await handle?.(change, payload);
  });
}

async function giveUp({ data }: WorkDependencies, item: WorkItem, reason: string): Promise<void> {
  const { queue, id, kind } = item;
  await data.change('system', async (change) => {
    if (!(await park(change, item, reason))) return;
    await change.audit(WORK_PARKED, `${queue}:${id}`, { kind, reason });
    // News of a failed delivery would go out through the same failing outbox, and fail in turn.
    if (queue !== 'outbox') await change.publish(WORK_PARKED, { queue, id, kind, reason });
  });
}

/** Runs a claimed item and records the outcome: done, due again later, or parked. */
export async function processItem(dependencies: WorkDependencies, item: WorkItem): Promise<void> {
  try {
    await perform(dependencies, item);
  } catch (error) {
    const { queue, id, kind, attempts } = item;
    const reason = safeMessage(error).slice(0, 2000);
    const isFinal = error instanceof Refusal || attempts >= QUEUES[queue].maxAttempts;
    dependencies.log[isFinal ? 'error' : 'warn'](
      { queue, id, kind, attempts, error },
      isFinal ? 'work parked' : 'work failed',
    );
    await (isFinal ? giveUp(dependencies, item, reason) : retryLater(dependencies.data.read(), item, reason));
  }
}
