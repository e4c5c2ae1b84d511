import type { Db } from '../../platform/database/tables.ts';
import type { Entitlement } from '../entitlements/index.ts';
import type { BillStanding } from './judge-bills.ts';

/**
 * What has been acted on for one entitlement. Only a difference from it acts, so that a repeated report says nothing
 * twice and never undoes an admin's decision. It is stored as JSON, so a released field keeps its name.
 */
export interface Followed {
  /** The order lines that renewed it and still stand. */
  lines: number[];
  /** How often an admin has renewed it. */
  gifts: number;
  /** The bills that have failed, by subscription and reference. `due` is when one called for a suspension. */
  bills: Record<string, { standing: BillStanding; attempts: number; due: number | null }>;
  /** The subscription whose deletion has cancelled it. */
  deleted: string | null;
  /** What its subscription was last seen to bill for it. */
  plan: string | null;
  /** Somebody has said that it will not be renewed, although no subscription had to be stopped. */
  is_ending: boolean;
}

export const NOTHING: Followed = { lines: [], gifts: 0, bills: {}, deleted: null, plan: null, is_ending: false };

export async function readFollowed(db: Db, { id }: Entitlement): Promise<Followed> {
  const row = await db
    .selectFrom('gh_renewal_states')
    .select('state')
    .where('entitlement_id', '=', id)
    .executeTakeFirst();
  return row ? JSON.parse(row.state) : NOTHING;
}

export async function saveFollowed(db: Db, { id }: Entitlement, followed: Followed): Promise<void> {
  const state = JSON.stringify(followed);
  await db
    .insertInto('gh_renewal_states')
    .values({ entitlement_id: id, state })
    .onDuplicateKeyUpdate({ state })
    .execute();
}
