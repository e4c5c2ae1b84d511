import { sql } from 'kysely';
import type { Db } from '../../platform/database/tables.ts';
import { notFound } from '../../platform/errors.ts';
import type { Entitlement } from './tables.ts';

export const selectEntitlements = (db: Db) => db.selectFrom('gh_entitlements').selectAll();

export const findEntitlement = (db: Db, id: number) => selectEntitlements(db).where('id', '=', id).executeTakeFirst();

export const findEntitlementByCode = (db: Db, code: string) =>
  selectEntitlements(db).where('code', '=', code).executeTakeFirst();

export async function requireEntitlement(db: Db, code: string): Promise<Entitlement> {
  const entitlement = await findEntitlementByCode(db, code);
  if (!entitlement) throw notFound(`Entitlement ${code}`);
  return entitlement;
}

export const entitlementsOfOrder = (db: Db, orderRef: string) =>
  selectEntitlements(db).where('order_ref', '=', orderRef).orderBy('id').execute();

/** The entitlement, those that it is heir to, and their other heirs. */
export const selectLineage = (db: Db, { id, heir_of }: Entitlement) =>
  selectEntitlements(db).where((eb) => eb('id', '=', heir_of ?? id).or('heir_of', '=', heir_of ?? id));

export function lockEntitlement(db: Db, id: number): Promise<Entitlement> {
  return selectEntitlements(db).where('id', '=', id).forUpdate().executeTakeFirstOrThrow();
}

export function lockEntitlementsOfOrder(db: Db, orderRef: string): Promise<Entitlement[]> {
  return selectEntitlements(db).where('order_ref', '=', orderRef).orderBy('id').forUpdate().execute();
}

/** Active entitlements of the product that still lack a resource, oldest first, after the given id. */
export function lockWaitingEntitlements(db: Db, productId: number, page: { afterId: number; limit: number }) {
  return selectEntitlements(db)
    .where('product_id', '=', productId)
    .where('provisioning', 'in', ['waiting', 'unmapped'])
    .where('status', '=', 'active')
    .where('id', '>', page.afterId)
    .orderBy('id')
    .limit(page.limit)
    .forUpdate()
    .execute();
}

/** A selection for another module's query. */
export function entitlementCodeColumn(db: Db, idColumn: string) {
  const code = db
    .selectFrom('gh_entitlements')
    .select('code')
    .where('gh_entitlements.id', '=', sql.ref<number>(idColumn));
  return sql<string>`${code}`.as('entitlement_code');
}
