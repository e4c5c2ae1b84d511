import { type SqlBool, sql } from 'kysely';
import type { MemberScope } from '../../../shared/members.ts';
import type { WordPressUser } from '../../platform/auth/scopes.ts';
import type { Context } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import { customersOfUser } from '../customers/index.ts';
import { type Entitlement, type Provisioner, selectEntitlements } from '../entitlements/index.ts';
import { entitlementIdsOfUser } from '../orders/index.ts';
import { effectiveColumn } from '../policies/index.ts';

/** The ids of the user's entitlements, by each scope through which they may read something of one. */
export type Reach = Map<MemberScope, Set<number>>;

export async function reachOf(db: Db, user: WordPressUser, provisioners: Provisioner[]): Promise<Reach> {
  const reach: Reach = new Map();
  for (const scope of new Set<MemberScope>(['orders', ...provisioners.map(({ memberScope }) => memberScope)])) {
    const rows = await entitlementIdsOfUser(db, user, { scope, to: 'read' }).execute();
    reach.set(scope, new Set(rows.map(({ id }) => id)));
  }
  return reach;
}

export const provisionersWithin = (reach: Reach, provisioners: Provisioner[], entitlementId: number) =>
  provisioners.filter(({ memberScope }) => reach.get(memberScope)?.has(entitlementId));

/** Anybody can type a known address at a checkout, which must not show them whose it is. */
export async function mayKnowBuyer(db: Db, user: WordPressUser, reach: Reach, entitlement: Entitlement) {
  const { id, organization_id, customer_id } = entitlement;
  if (organization_id !== null && reach.get('orders')?.has(id)) return true;
  return (await customersOfUser(db, user).execute()).some((own) => own.id === customer_id);
}

// SQL has no empty list.
export const selectReachable = (db: Db, reach: Reach) =>
  selectEntitlements(db).where('id', 'in', [0, ...new Set([...reach.values()].flatMap((ids) => [...ids]))]);

/** A condition that fails once an entitlement has been over for longer than its policy shows it. */
export async function visibility({ db, now }: Context) {
  const { value: days } = await effectiveColumn(db, 'cancellation.portal_visibility_days');
  const expiry = sql`greatest(expires_at, coalesce(carried_until, expires_at))`;
  const endedAt = sql`case
    when cancel_reason = 'lapsed' or (status = 'active' and suspended_at is null) then ${expiry}
    when status = 'cancelled' then coalesce(cancelled_at, created_at) end`;
  return { isVisible: sql<SqlBool>`(${endedAt} + interval ${days} day <= ${now}) is not true` };
}
