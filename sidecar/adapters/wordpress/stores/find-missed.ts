import { lastReport } from '../../../modules/catalog/index.ts';
import { findOrder, findSubscription, importedEntitlementsOf } from '../../../modules/orders/index.ts';
import type { Db } from '../../../platform/database/tables.ts';
import type { RecordType, Store, StoreRecord } from './store.ts';

const PAGE_SIZE = 200;

export interface Search {
  store: Store;
  type: RecordType;
  modifiedSince?: Date;
  /** An order that is unknown here counts only if it was paid in this time. */
  paid: { from?: Date; until?: Date };
}

const isNewer = ({ modified_at }: StoreRecord, ...seen: Array<Date | null>) =>
  seen.every((at) => at === null || (modified_at !== null && modified_at > at));

async function isOrderMissed(db: Db, ref: string, record: StoreRecord, { from, until }: Search['paid']) {
  const { state, paid_at } = record;
  const known = await findOrder(db, ref);
  if (known?.paid_at) {
    if (state === 'unpaid') return false;
    const hasMoved = state !== undefined && state !== known.state && known.state !== 'refunded';
    return hasMoved || isNewer(record, known.paid_seen_at, known.cancelled_seen_at, known.refunded_seen_at);
  }
  if (!paid_at || state === 'unpaid' || (until && paid_at > until)) return false;
  if (!from || paid_at >= from) return true;
  return (state === 'refunded' || state === 'cancelled') && (await importedEntitlementsOf(db, ref)).length > 0;
}

async function isMissed(db: Db, { store, type, paid }: Search, record: StoreRecord): Promise<boolean> {
  const ref = `${store.name}:${record.id}`;
  if (type === 'order') return isOrderMissed(db, ref, record, paid);
  if (type === 'product') return isNewer(record, (await lastReport(db, record.id))?.seenAt ?? null);
  const known = await findSubscription(db, ref);
  return known !== undefined && isNewer(record, known.seen_at);
}

/** Looks at one page of the store's records. `next` is where the following page starts, if there may be one. */
export async function findMissed(db: Db, search: Search, afterId: number) {
  const { store, type, modifiedSince } = search;
  const records = await store.list(db, type, { modifiedSince, afterId, limit: PAGE_SIZE });
  const missed = [];
  for (const record of records) {
    if (await isMissed(db, search, record)) missed.push(record);
  }
  return { missed, lookedAt: records.length, next: records.length === PAGE_SIZE ? records.at(-1)?.id : undefined };
}
