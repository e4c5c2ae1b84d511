import type { Change } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import type { Entitlement } from '../../entitlements/index.ts';
import { findLineOf, type History, type StoredHistory, storeIdOf, termsOf } from '../../orders/index.ts';
import { lockLicensesOf } from '../licenses/held-licenses.ts';
import { usableStatus } from '../licenses/issue-license.ts';
import type { NamedLicense } from '../licenses/queries.ts';
import { updateLicense } from '../licenses/update-license.ts';
import { DEFAULT_SETTINGS, findLicenseSettings } from '../products/license-settings.ts';
import { variationTerms } from '../products/terms.ts';
import type { License } from '../tables.ts';

export async function findHistory(db: Db, { id }: License): Promise<StoredHistory | undefined> {
  const row = await db
    .selectFrom('gh_license_histories')
    .select('history')
    .where('license_id', '=', id)
    .executeTakeFirst();
  return row && JSON.parse(row.history);
}

/** The histories of its keys, where they have one. Undefined unless it has a key or is waiting for one. */
export async function licenseHistoriesOf(db: Db, entitlement: Entitlement): Promise<History[] | undefined> {
  const licenses = await lockLicensesOf(db, entitlement);
  const histories = [];
  for (const license of licenses) histories.push((await findHistory(db, license)) ?? []);
  if (licenses.length > 0) return histories.flat();
  if (entitlement.provisioning === 'done') return undefined;
  const isOwed = entitlement.class === 'PLG' || (await findLicenseSettings(db, entitlement.product_id))?.enabled;
  return isOwed ? [] : undefined;
}

/** An imported licence has only the number, which is that of the store that sold it. */
async function firstSubscriptionOf(db: Db, entitlement: Entitlement, { subscription_id }: License) {
  const { order_ref, order_line_id, subscription_ref } = entitlement;
  const sold = order_line_id === null ? subscription_ref : (await findLineOf(db, entitlement))?.subscription_ref;
  return sold ?? (subscription_id === null || !order_ref ? null : `${order_ref.split(':')[0]}:${subscription_id}`);
}

/** Like `fluentcart:3` or `stripe:sub_1`. */
export async function subscriptionRefOf(db: Db, entitlement: Entitlement, license: License): Promise<string | null> {
  return (await findHistory(db, license))?.applied.subscription ?? firstSubscriptionOf(db, entitlement, license);
}

export async function loadHistory({ db }: Change, entitlement: Entitlement, license: License): Promise<StoredHistory> {
  const stored = await findHistory(db, license);
  if (stored) return stored;
  const { product_id, variation_id, activation_limit } = license;
  const { validity } = variationTerms((await findLicenseSettings(db, product_id)) ?? DEFAULT_SETTINGS, variation_id);
  const subscription = await firstSubscriptionOf(db, entitlement, license);
  const applied = { variation_id, activation_limit, expires_at: license.expires_at?.getTime() ?? null, subscription };
  const start = { ...applied, length: { ...validity, extra_ms: 0 }, anchor: entitlement.starts_at.getTime() };
  return { start, steps: [], applied };
}

/** Saves the history, and gives the licence the terms that it leads to. The caller holds the licence's lock. */
export async function applyHistory(
  change: Change,
  entitlement: Entitlement,
  license: NamedLicense,
  history: History,
): Promise<NamedLicense> {
  const applied = await termsOf(change, entitlement, history);
  const row = { history: JSON.stringify({ ...history, applied }) };
  await change.db
    .insertInto('gh_license_histories')
    .values({ ...row, license_id: license.id })
    .onDuplicateKeyUpdate(row)
    .execute();

  const { variation_id, activation_limit = license.activation_limit, expires_at, subscription } = applied;
  const isExtended = (expires_at ?? Infinity) > (license.expires_at?.getTime() ?? Infinity);
  return updateLicense(change, license, {
    variation_id,
    activation_limit,
    expires_at: expires_at === null ? null : new Date(expires_at),
    subscription_id: storeIdOf(subscription),
    ...(license.status === 'expired' && isExtended && { status: usableStatus(license.activation_count) }),
  });
}
