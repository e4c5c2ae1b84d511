import { type Selectable, sql } from 'kysely';
import type { Context } from '../context.ts';
import { insertedId, keepExistingId } from '../database/insert.ts';
import type { Db, WorkTable } from '../database/tables.ts';
import { inTransaction } from '../database/transaction.ts';

/**
 * Inbox items and jobs hold their row's lock while they run, so their lease only has to cover the moment before.
 * An outbox lease covers a call to another system, whose outage may last days.
 */
export const QUEUES = {
  inbox: { table: 'gh_inbox', leaseSeconds: 10, maxAttempts: 20 },
  jobs: { table: 'gh_jobs', leaseSeconds: 10, maxAttempts: 20 },
  outbox: { table: 'gh_outbox', leaseSeconds: 60, maxAttempts: 300 },
} as const;

export type QueueName = keyof typeof QUEUES;
export const QUEUE_NAMES = Object.keys(QUEUES) as QueueName[];

export type WorkItem = Selectable<WorkTable> & { queue: QueueName };

const MAX_RETRY_DELAY_SECONDS = 15 * 60;

// Leases detect dead processes, so they run on the database's real time, which all sidecars share.
const databaseNow = sql<Date>`utc_timestamp(3)`;

interface NewItem {
  kind: string;
  dedupeKey: string;
  payload: string;
  dueAt?: Date;
}

/** Returns the item's id, which is the earlier item's when this one repeats it. */
export function enqueue({ db, now }: Context, queue: QueueName, item: NewItem): Promise<number> {
  const { kind, dedupeKey, payload, dueAt = now } = item;
  return insertedId(
    db
      .insertInto(QUEUES[queue].table)
      .values({ kind, dedupe_key: dedupeKey, payload, due_at: dueAt, created_at: now })
      .onDuplicateKeyUpdate(keepExistingId),
  );
}

// Kinds that this version does not know are left for a sidecar that does.
function dueItems({ db, now }: Pick<Context, 'db' | 'now'>, queue: QueueName, kinds: string[]) {
  return db
    .selectFrom(QUEUES[queue].table)
    .where('state', '=', 'pending')
    .where('due_at', '<=', now)
    .where('kind', 'in', kinds);
}

export async function hasDueItems(context: Context, queue: QueueName, kinds: string[]): Promise<boolean> {
  return (await dueItems(context, queue, kinds).select('id').limit(1).executeTakeFirst()) !== undefined;
}

/** Leases the item that has been due longest, or the one with the given id. */
export function claim(context: Context, queue: QueueName, kinds: string[], id?: number): Promise<WorkItem | undefined> {
  const { table, leaseSeconds } = QUEUES[queue];
  return inTransaction(context.db, async (db) => {
    let query = dueItems({ db, now: context.now }, queue, kinds)
      .selectAll()
      .where((eb) => eb.or([eb('leased_until', 'is', null), eb('leased_until', '<', databaseNow)]));
    if (id !== undefined) query = query.where('id', '=', id);
    const row = await query.orderBy('due_at').orderBy('id').limit(1).forUpdate().skipLocked().executeTakeFirst();
    if (!row) return undefined;

    const attempts = row.attempts + 1;
    const leasedUntil = sql<Date>`${databaseNow} + interval ${leaseSeconds} second`;
    await db.updateTable(table).set({ attempts, leased_until: leasedUntil }).where('id', '=', row.id).execute();
    return { ...row, attempts, queue };
  });
}

/** Only the holder of the latest attempt may settle an item. False means that another worker took it over. */
async function settle(db: Db, item: WorkItem, outcome: Partial<Selectable<WorkTable>>): Promise<boolean> {
  const result = await db
    .updateTable(QUEUES[item.queue].table)
    .set({ ...outcome, leased_until: null })
    .where('id', '=', item.id)
    .where('attempts', '=', item.attempts)
    .where('state', '=', 'pending')
    .executeTakeFirst();
  return result.numUpdatedRows > 0n;
}

export const markDone = ({ db, now }: Context, item: WorkItem) =>
  settle(db, item, { state: 'done', finished_at: now, last_error: null });

export const park = ({ db }: Context, item: WorkItem, reason: string) =>
  settle(db, item, { state: 'parked', last_error: reason });

export function retryLater({ db, now }: Context, item: WorkItem, reason: string): Promise<boolean> {
  const delaySeconds = Math.min(2 ** item.attempts, MAX_RETRY_DELAY_SECONDS);
  return settle(db, item, { due_at: new Date(now.getTime() + delaySeconds * 1000), last_error: reason });
}
