import { type SqlBool, sql } from 'kysely';
import type { Need } from '../../../shared/members.ts';
import type { WordPressUser } from '../../platform/auth/scopes.ts';
import type { Db } from '../../platform/database/tables.ts';
import { notFound } from '../../platform/errors.ts';
import { customersOfUser, organizationsOfUser } from '../customers/index.ts';
import { type Entitlement, selectEntitlements } from '../entitlements/index.ts';

/**
 * A user holds what was sold to their address and what they bought while signed in, until that is moved to another
 * customer. Once an entitlement is an organization's, only their place in it counts. This is a part for another
 * module's query.
 */
export function entitlementIdsOfUser(db: Db, user: WordPressUser, need: Need) {
  const ids = db.selectFrom('gh_entitlements').select('gh_entitlements.id');
  const personal = ids.where('organization_id', 'is', null);
  const bought = ids
    .innerJoin('gh_orders', 'gh_orders.ref', 'order_ref')
    .where('store_user_id', '=', user.id)
    .where('gh_entitlements.organization_id', 'is', null)
    .where(
      sql<SqlBool>`(${sql.ref('gh_orders.customer_id')} != ${sql.ref('gh_entitlements.customer_id')}) is not true`,
    );
  const held = personal
    .where('customer_id', 'in', customersOfUser(db, user))
    .union(bought)
    .union(ids.where('organization_id', 'in', organizationsOfUser(db, user, need)));
  return db.selectFrom(held.as('held')).select('held.id');
}

/** Somebody else's entitlement is refused like one that does not exist. */
export async function requireOwnEntitlement(
  db: Db,
  user: WordPressUser,
  code: string,
  need: Need,
): Promise<Entitlement> {
  const found = await selectEntitlements(db)
    .where('code', '=', code)
    .where('id', 'in', entitlementIdsOfUser(db, user, need))
    .executeTakeFirst();
  if (!found) throw notFound(`Entitlement ${code}`);
  return found;
}
