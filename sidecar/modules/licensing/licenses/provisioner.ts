import type { Change } from '../../../platform/context.ts';
import { type BundleItem, deliveredItems, findProduct, holdProductStill, isBundle } from '../../catalog/index.ts';
import { type Entitlement, isRevoked, type Provisioner, type Provisioning } from '../../entitlements/index.ts';
import { findLineOf, importedEntitlementsOf, periodOf, storeIdOf } from '../../orders/index.ts';
import { findLicenseSettings, type LicenseSettings } from '../products/license-settings.ts';
import { termsOfSale } from '../products/sale-terms.ts';
import { type LicenseTerms, seatsFor, withPeriod } from '../products/terms.ts';
import { followLicensePayments } from '../sales/follow-payments.ts';
import { planLicenseRenewals } from '../sales/renew-in-bulk.ts';
import { explainLicenses } from './explain-licenses.ts';
import { latestExpiry, lockLicensesOf, withheldProducts } from './held-licenses.ts';
import { holdOf, issueLicense, licenseStatusFor } from './issue-license.ts';
import { selectLicenses } from './queries.ts';
import { mailKeyOnce } from './request-mail.ts';
import { exportLicenseData, purgeSiteData, removeSeats } from './site-data.ts';
import { updateLicense } from './update-license.ts';
import { licenseView, presentLicense } from './view.ts';

export const VARIATION_UNLISTED = 'product.variation_unlisted';

// An order can be first seen as cancelled, or with no address or a wrong one. Its key is mailed when that changes.
async function mailKeyWhenUsable(
  change: Change,
  { status, customer_id }: Entitlement,
  licenseId: number,
): Promise<void> {
  if (status === 'active' && customer_id !== null) await mailKeyOnce(change, licenseId, customer_id);
}

/** A bundle that holds a product twice gives one key for it, with the seats of both. */
function together(all: LicenseTerms[]): LicenseTerms {
  const limits = all.map(({ activation_limit }) => activation_limit);
  const seats = limits.reduce((sum, limit) => sum + limit, 0);
  return { activation_limit: limits.includes(0) ? 0 : seatsFor(seats, 1), expires_at: latestExpiry(all) };
}

async function issueItem(
  change: Change,
  entitlement: Entitlement,
  item: BundleItem,
  items: BundleItem[],
  settings: LicenseSettings,
) {
  const line = await findLineOf(change.db, entitlement);
  const parts = [];
  for (const part of items.filter(({ product_id }) => product_id === item.product_id)) {
    const billed = withPeriod(settings, part.variation_id, line && periodOf(line));
    parts.push(await termsOfSale(change, billed, { ...entitlement, ...part }));
  }
  const subscription_id = storeIdOf(line?.subscription_ref);
  const license = await issueLicense(change, entitlement, settings.prefix, {
    ...together(parts),
    ...(line?.paid_until && { expires_at: line.paid_until }),
    ...item,
    subscription_id,
  });
  await mailKeyWhenUsable(change, entitlement, license.id);
  if (!settings.variations.some(({ variation_id }) => variation_id === item.variation_id)) {
    await change.publish(
      VARIATION_UNLISTED,
      { ...item, code: entitlement.code },
      `${item.product_id}:${item.variation_id}`,
    );
  }
  return license;
}

/** The products that are owed no key here. An import can bring the key of a sale that was waiting for one. */
async function productsNotOwed({ db }: Change, entitlement: Entitlement): Promise<number[]> {
  const imported = entitlement.order_ref ? await importedEntitlementsOf(db, entitlement.order_ref) : [];
  const untied = imported.filter(({ id, order_line_id }) => id !== entitlement.id && order_line_id === null);
  const isLate = ({ id }: Entitlement) => id > entitlement.id;
  return [...(await withheldProducts(db, entitlement)), ...untied.filter(isLate).map(({ product_id }) => product_id)];
}

async function provision(change: Change, entitlement: Entitlement): Promise<Provisioning> {
  const { db } = change;
  const licenses = await lockLicensesOf(db, entitlement);
  const notOwed = await productsNotOwed(change, entitlement);
  const reasons = [];
  await holdProductStill(db, entitlement.product_id);
  const items = await deliveredItems(db, entitlement);
  for (const item of items) {
    const id = item.product_id;
    if (notOwed.includes(id) || licenses.some(({ product_id }) => product_id === id)) continue;
    // Without this, a sale made while licensing is being enabled could be missed by both sides and wait for ever.
    await holdProductStill(db, id);
    const [product, settings] = [await findProduct(db, id), await findLicenseSettings(db, id)];
    const isOwnProduct = id === entitlement.product_id;
    if (product?.ignored && !isOwnProduct) continue;
    if (product && isBundle(product))
      reasons.push(
        `Variation ${item.variation_id} of bundle ${id} is not set up. Once you list it with its items, the keys are issued and mailed.`,
      );
    else if (settings?.enabled) licenses.push(await issueItem(change, entitlement, item, items, settings));
    else if (id !== 0 && (isOwnProduct ? entitlement : product)?.class === 'PLG') {
      reasons.push(
        `Licensing is off for product ${id}. Once you enable it in the product's licence settings, the key is issued and mailed.`,
      );
    }
  }
  if (reasons.length > 0) return { outcome: 'waiting', reason: reasons.join(' ') };
  return licenses.length > 0
    ? { outcome: 'provisioned', expiresAt: latestExpiry(licenses) }
    : { outcome: 'not_applicable' };
}

// Only what changed is carried over, so that an admin's own changes to the licence stand.
async function follow(change: Change, entitlement: Entitlement, before: Entitlement): Promise<void> {
  const { status, customer_id, expires_at } = entitlement;
  const licenses = await lockLicensesOf(change.db, entitlement);
  const withheld = await withheldProducts(change.db, entitlement);
  // A date that was taken from the licences is not handed back: each key of a bundle has its own.
  const isRedated = [before.expires_at, latestExpiry(licenses)].every(
    (date) => date?.getTime() !== expires_at?.getTime(),
  );
  const mayOweMail = entitlement.order_ref !== null && (status !== before.status || customer_id !== before.customer_id);

  for (const license of licenses) {
    const isWithheld = withheld.includes(license.product_id);
    await updateLicense(change, license, {
      customer_id,
      ...holdOf(entitlement),
      activation_limit: seatsFor(license.activation_limit / before.quantity, entitlement.quantity),
      ...(isRevoked(entitlement) !== isRevoked(before) &&
        !isWithheld && { status: licenseStatusFor(entitlement, license.activation_count) }),
      ...(isRedated && { expires_at }),
    });
    if (mayOweMail && !isWithheld) await mailKeyWhenUsable(change, entitlement, license.id);
  }
}

export const licenseProvisioner: Provisioner = {
  field: 'licenses',
  view: licenseView,
  memberScope: 'licenses',
  provision,
  follow,
  followPayments: followLicensePayments,
  planRenewals: planLicenseRenewals,
  remove: removeSeats,
  purge: purgeSiteData,
  exportData: exportLicenseData,
  explain: explainLicenses,
  async list({ db, now }, entitlementIds) {
    const licenses = await selectLicenses(db).where('entitlement_id', 'in', entitlementIds).orderBy('id').execute();
    return licenses.map((license) => ({
      entitlementId: license.entitlement_id,
      resource: presentLicense(now, license),
    }));
  },
};
