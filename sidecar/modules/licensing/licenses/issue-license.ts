import type { Change } from '../../../platform/context.ts';
import { randomHex } from '../../../platform/crypto.ts';
import { insertedId } from '../../../platform/database/insert.ts';
import { type Entitlement, isRevoked } from '../../entitlements/index.ts';
import { storeIdOf } from '../../orders/index.ts';
import { takePooledKey } from '../products/key-pool.ts';
import type { LicenseTerms } from '../products/terms.ts';
import type { License } from '../tables.ts';
import { type NamedLicense, requireLicense } from './queries.ts';
import { presentLicense } from './view.ts';

export const generateKey = (prefix: string) => prefix + randomHex(16);

export const usableStatus = (activationCount: number) => (activationCount > 0 ? 'active' : 'inactive');

export const licenseStatusFor = (entitlement: Entitlement, activationCount: number) =>
  isRevoked(entitlement) ? 'disabled' : usableStatus(activationCount);

/** A lapse holds nothing: the licence's own date and grace days have ended it. */
export const holdOf = ({ suspended_at, cancel_reason, grace_days, carried_until }: Entitlement) => ({
  is_held: Number(suspended_at !== null || cancel_reason === 'non_payment' || cancel_reason === 'subscription_deleted'),
  grace_days,
  carried_until,
});

/** `terms` name the product and variation when the entitlement is for a bundle. */
export async function issueLicense(
  change: Change,
  entitlement: Entitlement,
  prefix: string,
  terms: LicenseTerms & Partial<Pick<License, 'product_id' | 'variation_id' | 'subscription_id'>>,
): Promise<NamedLicense> {
  const { db, now } = change;
  const { product_id, variation_id, customer_id } = { ...entitlement, ...terms };
  const id = await insertedId(
    db.insertInto('gh_licenses').values({
      license_key: (await takePooledKey(db, product_id)) ?? generateKey(prefix),
      entitlement_id: entitlement.id,
      product_id,
      variation_id,
      customer_id,
      order_id: storeIdOf(entitlement.order_ref),
      status: licenseStatusFor(entitlement, 0),
      ...holdOf(entitlement),
      ...terms,
      activation_count: 0,
      created_at: now,
      updated_at: now,
    }),
  );
  const license = await requireLicense(db, id);
  await change.audit('license.issued', `license:${id}`, { entitlement: entitlement.code });
  await change.publish('license.issued', { license: presentLicense(now, license) });
  return license;
}
