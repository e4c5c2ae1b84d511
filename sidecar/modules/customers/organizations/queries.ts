import { type SqlBool, sql } from 'kysely';
import type { Need } from '../../../../shared/members.ts';
import type { WordPressUser } from '../../../platform/auth/scopes.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { customersOfUser } from '../customers.ts';

export const selectOrganizations = (db: Db) => db.selectFrom('gh_organizations').selectAll();

export const findOrganization = (db: Db, id: number) => selectOrganizations(db).where('id', '=', id).executeTakeFirst();

export const membersOf = (db: Db, organizationId: number) =>
  db.selectFrom('gh_members').selectAll().where('organization_id', '=', organizationId);

/** Owners and admins may do anything, members what they were granted, and guests may only read that. */
const allows = ({ scope, to }: Need) => {
  const granted = to === 'read' ? ['member', 'guest'] : ['member'];
  return sql<SqlBool>`(role in ('owner', 'admin') or (role in (${sql.join(granted)}) and find_in_set(${scope}, scopes)))`;
};

/** A buyer must be allowed to order for the organization, and to use the key that they paid for. */
export const BUYING_SCOPES = ['orders', 'licenses'] as const;

/**
 * The organization that a purchase goes to: the one that its order names, or else the one that the buyer had chosen
 * to buy for when it was paid. Being a member is not enough, since the whole team would see a private purchase.
 */
export async function organizationOfBuyer(
  db: Db,
  customerId: number,
  named?: number,
  paidAt?: Date,
): Promise<number | null> {
  let memberships = db
    .selectFrom('gh_members')
    .select('organization_id')
    .where('customer_id', '=', customerId)
    .where((eb) => eb.and(BUYING_SCOPES.map((scope) => allows({ scope, to: 'write' }))));
  if (named !== undefined) memberships = memberships.where('organization_id', '=', named);
  else if (paidAt) memberships = memberships.where('buys_since', '<=', paidAt);
  else memberships = memberships.where('buys_since', 'is not', null);
  return (await memberships.executeTakeFirst())?.organization_id ?? null;
}

// The rest are parts for other queries.

export function membershipsOfUser(db: Db, user: WordPressUser) {
  const ids = db.selectFrom('gh_members').select('id');
  // A union uses both indexes, where `or` would read every member.
  const held = ids.where('customer_id', 'in', customersOfUser(db, user)).union(ids.where('user_id', '=', user.id));
  return db.selectFrom('gh_members').where('gh_members.id', 'in', db.selectFrom(held.as('held')).select('held.id'));
}

export const organizationsOfUser = (db: Db, user: WordPressUser, need: Need) =>
  membershipsOfUser(db, user).select('organization_id').where(allows(need));

export const customersAllowedIn = (db: Db, organizationId: number, need: Need) =>
  db.selectFrom('gh_members').select('customer_id').where('organization_id', '=', organizationId).where(allows(need));

export const ownerOf = (db: Db, organizationId: number) =>
  db
    .selectFrom('gh_customers')
    .select(['id', 'email'])
    .where('id', 'in', membersOf(db, organizationId).clearSelect().select('customer_id').where('role', '=', 'owner'))
    .executeTakeFirst();
