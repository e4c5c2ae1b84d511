import type { Period } from '../../../../shared/calendar.ts';
import type { Change } from '../../../platform/context.ts';
import { invalidField, Refusal } from '../../../platform/errors.ts';
import { requireProduct } from '../../catalog/index.ts';
import { type Entitlement, followPayments, type Provisioner, showHeldTerms } from '../../entitlements/index.ts';
import { type Step, withEdits, withStep } from '../../orders/index.ts';
import { heldTerms, lockLicensesOf } from '../licenses/held-licenses.ts';
import { lockEntitlementOf } from '../licenses/manage-license.ts';
import { lockLicense, type NamedLicense } from '../licenses/queries.ts';
import { updateLicense } from '../licenses/update-license.ts';
import { announceStep } from './announce-step.ts';
import { applyHistory, loadHistory } from './history.ts';
import { type Purchase, quoteRenewal, quoteUpgrade } from './quote-steps.ts';

type Quote = (license: NamedLicense, purchase: Purchase, entitlement: Entitlement) => Promise<Step>;

async function stepEach(
  change: Change,
  provisioners: Provisioner[],
  entitlement: Entitlement,
  licenses: NamedLicense[],
  quote: Quote,
): Promise<Entitlement> {
  for (const before of licenses) {
    const purchase = { variationId: before.variation_id, quantity: entitlement.quantity, paidAt: change.now };
    const step = await quote(before, purchase, entitlement);
    const { start, steps } = await withEdits(change, await loadHistory(change, entitlement, before), before);
    const license = await applyHistory(change, entitlement, before, { start, steps: withStep(steps, step) });
    await announceStep(change, step, before, license);
  }
  const shown = await showHeldTerms(change, provisioners, entitlement, await heldTerms(change.db, entitlement));
  return followPayments(change, provisioners, shown);
}

async function takeStep(change: Change, provisioners: Provisioner[], id: number, quote: Quote): Promise<NamedLicense> {
  const entitlement = await lockEntitlementOf(change, id);
  const before = await lockLicense(change.db, id);
  if (before.status === 'disabled')
    throw new Refusal(409, 'license_disabled', 'The licence is disabled. Enable it first.');
  await stepEach(change, provisioners, entitlement, [before], quote);
  return lockLicense(change.db, id);
}

/** Renews every key of the entitlement that can be, without a payment. */
export async function renewLicensesOf(
  change: Change,
  provisioners: Provisioner[],
  entitlement: Entitlement,
  period: Period | undefined,
) {
  const licenses = await lockLicensesOf(change.db, entitlement);
  const dated = licenses.filter(({ status, expires_at }) => status !== 'disabled' && expires_at !== null);
  return stepEach(change, provisioners, entitlement, dated, (license, purchase) =>
    quoteRenewal(change, license, { ...purchase, period }),
  );
}

/** Gives the entitlement's own key the variation and its seats. The date stays, since the biller decides that. */
export async function moveLicenseOf(change: Change, entitlement: Entitlement, variation_id: number): Promise<void> {
  const { product_id, quantity } = entitlement;
  const license = (await lockLicensesOf(change.db, entitlement)).find((held) => held.product_id === product_id);
  if (!license || license.variation_id === variation_id) return;
  const step = await quoteUpgrade(
    change,
    license,
    { variationId: variation_id, quantity, paidAt: change.now },
    'upgrade',
  );
  const moved = await updateLicense(change, license, { variation_id, activation_limit: step.activation_limit });
  await announceStep(change, step, license, moved);
}

/** Renews without a payment, by the same rule as with one. */
export function renewLicense(change: Change, provisioners: Provisioner[], id: number, period: Period | undefined) {
  return takeStep(change, provisioners, id, (license, purchase) => {
    if (license.expires_at === null) throw new Refusal(409, 'license_lifetime', 'The licence never expires.');
    return quoteRenewal(change, license, { ...purchase, period });
  });
}

/** An admin may choose any variation of the product, with or without an upgrade path. */
export function moveLicense(change: Change, provisioners: Provisioner[], id: number, variationId: number) {
  return takeStep(change, provisioners, id, async (license, purchase, entitlement) => {
    const known = (await requireProduct(change.db, license.product_id)).variations.map((variation) => variation.id);
    if (variationId === license.variation_id) throw invalidField('variation_id', 'is the one that the licence has');
    if (!known.includes(variationId)) {
      throw invalidField('variation_id', `must be a variation of product ${license.product_id}: ${known.join(', ')}`);
    }
    const step = await quoteUpgrade(change, license, { ...purchase, variationId }, 'upgrade');
    // The store goes on billing a subscription as before, so its dates stay.
    const keepsDate =
      (license.subscription_id !== null || entitlement.subscription_ref !== null) &&
      license.expires_at !== null &&
      step.length?.unit !== 'lifetime';
    return keepsDate ? { ...step, length: undefined } : step;
  });
}
