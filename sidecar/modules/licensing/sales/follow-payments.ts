import type { Change } from '../../../platform/context.ts';
import type { Entitlement, HeldTerms } from '../../entitlements/index.ts';
import {
  isUpToDate,
  type LaterPayment,
  laterPaymentsOf,
  type Step,
  withEdits,
  withPayments,
} from '../../orders/index.ts';
import { heldTerms, lockLicensesOf } from '../licenses/held-licenses.ts';
import type { NamedLicense } from '../licenses/queries.ts';
import { announceStep } from './announce-step.ts';
import { applyHistory, findHistory, loadHistory } from './history.ts';
import { quoteRenewal, quoteUpgrade } from './quote-steps.ts';

export const PAYMENT_UNUSED = 'order.payment_unused';

function quote(change: Change, entitlement: Entitlement, license: NamedLicense, paid: LaterPayment): Promise<Step> {
  const { kind } = paid;
  // A bundle's line names the bundle's variation, and each of its keys has another.
  const purchase =
    license.product_id === entitlement.product_id ? paid : { ...paid, variationId: license.variation_id };
  return kind === 'renewal' || kind === 'switch'
    ? quoteRenewal(change, license, purchase, kind)
    : quoteUpgrade(change, license, purchase, kind);
}

async function alertIfUnused(change: Change, { code, product_id }: Entitlement, license: NamedLicense, step: Step) {
  if (!step.payment || step.payment.is_void || step.payment.subscription || license.product_id !== product_id) return;
  const isUnused = step.kind === 'renewal' ? license.expires_at === null : step.variation_id === license.variation_id;
  if (isUnused) await change.publish(PAYMENT_UNUSED, { order: step.payment.order, code }, String(step.payment.line_id));
}

/** False when there was nothing new. */
async function followLicense(
  change: Change,
  entitlement: Entitlement,
  license: NamedLicense,
  payments: LaterPayment[],
) {
  const stored = await findHistory(change.db, license);
  if (stored && (await isUpToDate(change, entitlement, stored, payments))) return false;
  const known = stored ?? (await loadHistory(change, entitlement, license));
  if (payments.length === 0 && known.applied.subscription === null) return false;

  const { history, news } = await withPayments(change, entitlement, await withEdits(change, known, license), {
    payments,
    quote: (paid) => quote(change, entitlement, license, paid),
  });
  const updated = await applyHistory(change, entitlement, license, history);
  for (const step of news) {
    await announceStep(change, step, license, updated);
    await alertIfUnused(change, entitlement, license, step);
  }
  return true;
}

export async function followLicensePayments(change: Change, entitlement: Entitlement): Promise<HeldTerms | undefined> {
  const payments = await laterPaymentsOf(change.db, entitlement.id);
  let isChanged = false;
  for (const license of await lockLicensesOf(change.db, entitlement)) {
    if (await followLicense(change, entitlement, license, payments)) isChanged = true;
  }
  return isChanged ? heldTerms(change.db, entitlement) : undefined;
}
