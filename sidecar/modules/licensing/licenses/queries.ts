import type { Db } from '../../../platform/database/tables.ts';
import { notFound } from '../../../platform/errors.ts';
import { productColumns } from '../../catalog/index.ts';
import { entitlementCodeColumn } from '../../entitlements/index.ts';

export function selectLicenses(db: Db) {
  return db
    .selectFrom('gh_licenses')
    .selectAll('gh_licenses')
    .select(productColumns(db, 'gh_licenses.product_id', 'gh_licenses.variation_id'))
    .select(entitlementCodeColumn(db, 'gh_licenses.entitlement_id'));
}

export const findLicense = (db: Db, id: number) => selectLicenses(db).where('id', '=', id).executeTakeFirst();

/** A licence with the names of its product, variation and entitlement. */
export type NamedLicense = NonNullable<Awaited<ReturnType<typeof findLicense>>>;

export async function requireLicense(db: Db, id: number): Promise<NamedLicense> {
  const license = await findLicense(db, id);
  if (!license) throw notFound(`Licence ${id}`);
  return license;
}

export async function lockLicense(db: Db, id: number): Promise<NamedLicense> {
  await db.selectFrom('gh_licenses').select('id').where('id', '=', id).forUpdate().execute();
  return requireLicense(db, id);
}

export function lockLicenseByKey(db: Db, key: string): Promise<NamedLicense | undefined> {
  return selectLicenses(db).where('license_key', '=', key).forUpdate().executeTakeFirst();
}

/** A key or an activation's hash, either of which may be empty. The key wins. */
export interface Credentials {
  key: string;
  hash: string;
}

export async function findLicenseByCredentials(db: Db, { key, hash }: Credentials): Promise<NamedLicense | undefined> {
  if (key) return selectLicenses(db).where('license_key', '=', key).executeTakeFirst();
  if (!hash) return undefined;
  const holder = db.selectFrom('gh_activations').select('license_id').where('activation_hash', '=', hash);
  return selectLicenses(db).where('id', '=', holder).executeTakeFirst();
}
