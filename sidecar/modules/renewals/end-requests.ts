import type { Change } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import type { SubscriptionEnd } from '../entitlements/index.ts';
import type { MirroredSubscription } from '../orders/index.ts';
import type { EndRequest } from './tables.ts';

/** A report from this long after a request knows of it. */
const SETTLING_MS = 10 * 60_000;

/** One that has not been reported yet has just been paid for. */
export const isCharging = (mirror: MirroredSubscription | undefined) =>
  !mirror || mirror.state === 'running' || mirror.state === 'collecting';

export const hasEnded = (mirror: MirroredSubscription | undefined) =>
  Boolean(mirror && (mirror.deleted_at || mirror.ended_at || mirror.state === 'completed'));

export const findRequest = (db: Db, ref: string) =>
  db.selectFrom('gh_end_requests').selectAll().where('subscription_ref', '=', ref).executeTakeFirst();

export async function saveRequest({ db, now }: Change, subscription_ref: string, ends: SubscriptionEnd) {
  const row = { ends, state: 'asked', asked_at: now } as const;
  await db
    .insertInto('gh_end_requests')
    .values({ ...row, subscription_ref })
    .onDuplicateKeyUpdate(row)
    .execute();
}

/** A request that a newer one has replaced is left alone. */
export async function closeRequest(db: Db, ref: string, ends: SubscriptionEnd, state: 'refused' | 'settled') {
  await db
    .updateTable('gh_end_requests')
    .set({ state })
    .where('subscription_ref', '=', ref)
    .where('ends', '=', ends)
    .execute();
}

/** Settles the request once the mirror can speak for itself. */
export async function currentRequest(
  db: Db,
  ref: string,
  mirror: MirroredSubscription | undefined,
): Promise<EndRequest | undefined> {
  const request = await findRequest(db, ref);
  if (!mirror || request?.state !== 'asked') return request;
  const isMet = isCharging(mirror) === (request.ends === 'never');
  if (!isMet && mirror.seen_at.getTime() < request.asked_at.getTime() + SETTLING_MS) return request;
  await closeRequest(db, ref, request.ends, 'settled');
  return { ...request, state: 'settled' };
}
