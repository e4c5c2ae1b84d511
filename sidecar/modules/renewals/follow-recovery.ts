import { daysAfter } from '../../../shared/calendar.ts';
import type { Change } from '../../platform/context.ts';
import {
  announce,
  applyTrigger,
  type Entitlement,
  isRevoked,
  liftSuspension,
  type Provisioner,
  stopBilling,
  suspendEntitlement,
  suspensionsOf,
} from '../entitlements/index.ts';
import { findSubscription } from '../orders/index.ts';
import { type Billing, supersededAt } from './billing.ts';
import { isCharging } from './end-requests.ts';
import { AWAITS_REACTIVATION, PAYMENT_FAILED } from './events.ts';
import type { Followed } from './followed.ts';
import { type FailedBill, isOpen, keyOf, refsIn } from './judge-bills.ts';

/** For how long billers repeat a delivery. Older news of a bill that was paid is history, and suspends nobody. */
const LATE_REPORT_DAYS = 3;

/** One pass over one entitlement. `known` is what had been acted on before it. */
interface Pass {
  change: Change;
  provisioners: Provisioner[];
  billing: Billing;
  known: Followed;
}

/** When the subscription was ended at once, unless Gatehouse asked for that or the entitlement was renewed since. */
export function deletionOf({ ref, mirror, request, isDropped, renewals, gifts }: Billing): Date | undefined {
  const at = mirror?.deleted_at;
  if (!at || isDropped || (request?.ends === 'now' && request.state !== 'refused')) return undefined;
  const isRenewed =
    supersededAt(renewals, ref) || renewals.some(({ paidAt }) => paidAt > at) || gifts.some((gift) => gift >= at);
  return isRenewed ? undefined : at;
}

const standingBefore = ({ known }: Pass, bill: FailedBill) => known.bills[keyOf(bill)]?.standing;

async function tellOfFailure({ change, known }: Pass, entitlement: Entitlement, bill: FailedBill): Promise<void> {
  const { subscription, ref, attempts } = bill;
  if (!isOpen(bill) || attempts <= (known.bills[keyOf(bill)]?.attempts ?? 0) || isRevoked(entitlement)) return;
  const because = `Attempt ${attempts} to collect bill ${ref} failed.`;
  await announce(change, entitlement, PAYMENT_FAILED, {
    because,
    details: { subscription, bill: ref, attempt: attempts },
  });
}

/** A customer who pays only after the cancellation is won back like any other. */
async function needsAdmin(pass: Pass, entitlement: Entitlement, bill: FailedBill): Promise<boolean> {
  const { auto_reactivate_on_payment, suspended_to_cancelled_days } = pass.billing.policies.payment_recovery;
  const { standing, due, settledAt } = bill;
  const before = standingBefore(pass, bill);
  if (auto_reactivate_on_payment.value || standing !== 'recovered' || before === standing || !due || !settledAt)
    return false;
  const isGift = pass.billing.gifts.some((gift) => gift.getTime() === settledAt.getTime());
  if (isGift || isRevoked(entitlement) || settledAt >= daysAfter(due.at, suspended_to_cancelled_days.value))
    return false;
  if (before !== 'unpaid') return daysAfter(settledAt, LATE_REPORT_DAYS) >= pass.change.now;
  const suspensions = await suspensionsOf(pass.change.db, [entitlement.id]);
  return entitlement.status === 'cancelled' || suspensions.some(({ reason }) => reason === 'non_payment');
}

/** The suspension becomes an admin's hold, since one for non-payment would go on to cancel somebody who has paid. */
async function holdForAdmin({ change, provisioners, billing }: Pass, entitlement: Entitlement, { ref }: FailedBill) {
  const why = {
    because: `Bill ${ref} is settled. An admin must resume the entitlement.`,
    decidedBy: [billing.policies.payment_recovery.auto_reactivate_on_payment],
  };
  const held = await suspendEntitlement(change, provisioners, entitlement, { reason: 'admin', ref, ...why });
  await announce(change, held, AWAITS_REACTIVATION, { ...why, details: { bill: ref } });
  return held;
}

/** A subscription that is still collecting for time which was then bought another way would charge for it twice. */
async function stopReplaced(pass: Pass, entitlement: Entitlement, bill: FailedBill): Promise<void> {
  const { change, billing } = pass;
  const { subscription, ref, settledAt } = bill;
  const replacedAt = supersededAt(billing.renewals, subscription);
  const before = standingBefore(pass, bill);
  if (!replacedAt || replacedAt.getTime() !== settledAt?.getTime() || (before && !isOpen({ standing: before }))) return;
  if (billing.renewals.some(({ orderRef }) => orderRef === ref)) return;
  if (!isCharging(await findSubscription(change.db, subscription))) return;
  const because = `It was renewed another way while bill ${ref} was open.`;
  await stopBilling(change, { ...entitlement, subscription_ref: subscription }, 'now', { because });
}

function suspendFor({ change, provisioners }: Pass, entitlement: Entitlement, { ref, due, attempts }: FailedBill) {
  return suspendEntitlement(change, provisioners, entitlement, {
    reason: 'non_payment',
    ref,
    since: due?.at,
    decidedBy: due?.decidedBy,
    because: `Bill ${ref} is unpaid after ${attempts === 1 ? 'one attempt' : `${attempts} attempts`}.`,
  });
}

async function followBills(pass: Pass, entitlement: Entitlement): Promise<Entitlement> {
  const { change, provisioners, billing, known } = pass;
  let current = entitlement;
  for (const bill of billing.bills) {
    await tellOfFailure(pass, current, bill);
    await stopReplaced(pass, current, bill);
    const isNews =
      standingBefore(pass, bill) !== bill.standing || known.bills[keyOf(bill)]?.due !== bill.due?.at.getTime();
    if (bill.standing === 'unpaid' && isNews && current.status === 'active')
      current = await suspendFor(pass, current, bill);
    if (await needsAdmin(pass, current, bill)) current = await holdForAdmin(pass, current, bill);
  }

  const { auto_reactivate_on_payment } = billing.policies.payment_recovery;
  for (const [key, { standing }] of Object.entries(known.bills)) {
    const bill = billing.bills.find((other) => keyOf(other) === key);
    if (standing !== 'unpaid' || bill?.standing === 'unpaid') continue;
    const { ref } = refsIn(key);
    const why = bill?.settledAt
      ? { because: `Bill ${ref} is settled.`, decidedBy: [auto_reactivate_on_payment] }
      : { because: `Bill ${ref} no longer calls for a suspension.` };
    current = await liftSuspension(change, provisioners, current, { reason: 'non_payment', ref, ...why });
  }
  return current;
}

/** Suspends, cancels and wins back as the bills and the subscription require. Others' suspensions are left alone. */
export async function followRecovery(
  pass: Pass,
  entitlement: Entitlement,
  isNewlyRenewed: boolean,
): Promise<Entitlement> {
  const { change, provisioners, billing, known } = pass;
  let current = await followBills(pass, entitlement);

  const deletedAt = deletionOf(billing);
  if (deletedAt) {
    if (known.deleted === billing.ref) return current;
    const cause = { at: deletedAt, because: `Subscription ${billing.ref} was ended at once.` };
    current = await applyTrigger(change, provisioners, current, 'subscription_deleted', cause);
    return liftSuspension(change, provisioners, current, { reason: 'non_payment', because: cause.because });
  }

  const unpaid = billing.bills.filter(({ standing }) => standing === 'unpaid');
  const isNewlyPaid =
    isNewlyRenewed || billing.bills.some((bill) => bill.settledAt && standingBefore(pass, bill) === 'unpaid');
  const isWonBack =
    current.cancel_reason === 'subscription_deleted'
      ? isNewlyPaid || known.deleted !== null
      : current.cancel_reason === 'non_payment' && isNewlyPaid && unpaid.length === 0;
  if (!isWonBack) return current;
  for (const bill of unpaid) current = await suspendFor(pass, current, bill);
  const because = isNewlyPaid ? 'It was renewed.' : `Subscription ${billing.ref} is no longer ended.`;
  return applyTrigger(change, provisioners, current, 'won_back', { because });
}
