import { randomUUID } from 'node:crypto';
import type { Clock } from './clock.ts';
import type { Change, Context, DataAccess, Site } from './context.ts';
import type { Db } from './database/tables.ts';
import { inTransaction } from './database/transaction.ts';
import { enqueue, type QueueName } from './work/queue.ts';

interface Dependencies {
  db: Db;
  clock: Clock;
  readSite(db: Db): Promise<Site>;
  /** The names of the outbox subscribers that take this type of event. */
  subscribersOf(eventType: string): string[];
  onQueued(queue: QueueName): void;
  /** Without it, values stay as they are. */
  applyFilter?(context: Context, question: { hook: string; value: unknown; context: object }): Promise<unknown>;
}

export function createDataAccess({
  db,
  clock,
  readSite,
  subscribersOf,
  onQueued,
  applyFilter,
}: Dependencies): DataAccess {
  function contextOn(connection: Db): Context {
    let site: Promise<Site> | undefined;
    return { db: connection, now: clock.now(), site: () => (site ??= readSite(connection)) };
  }

  function changeOn(transaction: Db, actor: string, queued: Set<QueueName>): Change {
    const context = contextOn(transaction);
    return {
      ...context,
      actor,
      async audit(action, subject, details = {}) {
        const entry = { occurred_at: context.now, actor, action, subject, details: JSON.stringify(details) };
        await transaction.insertInto('gh_audit_log').values(entry).execute();
      },
      async publish(type, data, onceKey) {
        const id = randomUUID();
        const payload = JSON.stringify({ id, type, occurred_at: context.now.toISOString(), data });
        const dedupeKey = onceKey ? `${type}:${onceKey}` : id;
        for (const kind of subscribersOf(type)) await enqueue(context, 'outbox', { kind, dedupeKey, payload });
        queued.add('outbox');
      },
      filter: async (hook, value, about) =>
        applyFilter ? applyFilter(context, { hook, value, context: about }) : value,
      async schedule(kind, payload, dueAt) {
        await enqueue(context, 'jobs', { kind, dedupeKey: randomUUID(), payload: JSON.stringify(payload), dueAt });
        queued.add('jobs');
      },
    };
  }

  return {
    read: () => contextOn(db),
    async change(actor, work) {
      const queued = new Set<QueueName>();
      const result = await inTransaction(db, (transaction) => work(changeOn(transaction, actor, queued)));
      for (const queue of queued) onQueued(queue);
      return result;
    },
  };
}
