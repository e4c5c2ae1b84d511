import type { Db } from '../../../platform/database/tables.ts';
import type { Entitlement, HeldTerms } from '../../entitlements/index.ts';
import type { License } from '../tables.ts';
import { selectLicenses } from './queries.ts';

export const lockLicensesOf = (db: Db, { id }: Entitlement) =>
  selectLicenses(db).where('entitlement_id', '=', id).orderBy('id').forUpdate().execute();

/** An entitlement lasts as long as the longest of its licences. There must be one. */
export function latestExpiry(licenses: Array<Pick<License, 'expires_at'>>): Date | null {
  const latest = Math.max(...licenses.map(({ expires_at }) => expires_at?.getTime() ?? Infinity));
  return latest === Infinity ? null : new Date(latest);
}

export async function heldTerms(db: Db, entitlement: Entitlement): Promise<HeldTerms> {
  const licenses = await lockLicensesOf(db, entitlement);
  // A bundle has no licence for itself, and keeps its own variation.
  const { variation_id } = licenses.find(({ product_id }) => product_id === entitlement.product_id) ?? entitlement;
  return { variation_id, expires_at: licenses.length > 0 ? latestExpiry(licenses) : entitlement.expires_at };
}

/** The products of a bundle whose keys an admin disabled or deleted. They stay so whatever the order does. */
export async function withheldProducts(db: Db, { id }: Entitlement): Promise<number[]> {
  const rows = await db.selectFrom('gh_withheld_items').select('product_id').where('entitlement_id', '=', id).execute();
  return rows.map(({ product_id }) => product_id);
}

export async function setWithheld(db: Db, { entitlement_id, product_id }: License, isWithheld: boolean): Promise<void> {
  await db
    .deleteFrom('gh_withheld_items')
    .where('entitlement_id', '=', entitlement_id)
    .where('product_id', '=', product_id)
    .execute();
  if (isWithheld) await db.insertInto('gh_withheld_items').values({ entitlement_id, product_id }).execute();
}
