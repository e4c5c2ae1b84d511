import { randomUUID } from 'node:crypto';
import type { Insertable } from 'kysely';
import { type Clock, systemClock } from './clock.ts';
import type { Change, Context, DataAccess, DomainEvent, Site } from './context.ts';
import { storeAll } from './database/bulk.ts';
import type { Db, Tables } from './database/tables.ts';
import { inTransaction } from './database/transaction.ts';
import { enqueue, type QueueName } from './work/queue.ts';

const MANY_EVENTS = 50;

interface Dependencies {
  db: Db;
  clock: Clock;
  readSite(db: Db): Promise<Site>;
  /** The names of the outbox subscribers that take this type of event. */
  subscribersOf(eventType: string, data: DomainEvent['data']): string[];
  idleSubscribers?(context: Context): Promise<string[]>;
  onQueued(queue: QueueName): void;
  /** Without it, values stay as they are. */
  applyFilter?(context: Context, question: { hook: string; value: unknown; context: object }): Promise<unknown>;
}

export function createDataAccess({
  db,
  clock,
  readSite,
  subscribersOf,
  idleSubscribers,
  onQueued,
  applyFilter,
}: Dependencies): DataAccess {
  function contextOn(connection: Db): Context {
    let site: Promise<Site> | undefined;
    return { db: connection, now: clock.now(), site: () => (site ??= readSite(connection)) };
  }

  function changeOn(transaction: Db, actor: string, queued: Set<QueueName>): Change {
    const context = contextOn(transaction);
    const { now } = context;

    /** Audit entries and events are gathered, and `afterEach` may write them. */
    function gathering(afterEach: (write: () => Promise<void>) => Promise<void>) {
      const entries: Insertable<Tables['gh_audit_log']>[] = [];
      const events: Insertable<Tables['gh_outbox']>[] = [];
      async function write() {
        await storeAll(transaction, 'gh_audit_log', entries.splice(0));
        const idle = (events.length >= MANY_EVENTS && (await idleSubscribers?.(context))) || [];
        const wanted = events.splice(0).filter(({ kind }) => !idle.includes(kind));
        await storeAll(transaction, 'gh_outbox', wanted, ['kind']);
      }
      const writers: Pick<Change, 'audit' | 'publish'> = {
        audit(action, subject, details = {}) {
          entries.push({ occurred_at: now, actor, action, subject, details: JSON.stringify(details) });
          return afterEach(write);
        },
        publish(type, data, onceKey) {
          const id = randomUUID();
          const payload = JSON.stringify({ id, type, occurred_at: now.toISOString(), data });
          // Keys that rise with time are cheaper for their index.
          const dedupe_key = onceKey ? `${type}:${onceKey}` : `${systemClock.now().getTime()}:${id}`;
          for (const kind of subscribersOf(type, data))
            events.push({ kind, dedupe_key, payload, due_at: now, created_at: now });
          queued.add('outbox');
          return afterEach(write);
        },
      };
      return { writers, write };
    }

    return {
      ...context,
      actor,
      ...gathering((write) => write()).writers,
      async inBulk(work) {
        const { writers, write } = gathering(async () => {});
        const result = await work({
          ...this,
          ...writers,
          inBulk(inner) {
            return inner(this);
          },
        });
        await write();
        return result;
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
