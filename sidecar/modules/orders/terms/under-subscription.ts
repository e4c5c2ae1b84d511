import type { MirroredSubscription } from '../subscriptions/tables.ts';
import type { History } from './steps.ts';

/** Billers begin to charge a little before or after their own date. */
const CHARGING_SLACK_MS = 86_400_000;

/** When its orders do not say how long they pay for, the biller's dates are all that there is to go by. */
function billedUntil({ state, paid_until, next_billing_at, ended_at, seen_at }: MirroredSubscription): number {
  return (paid_until ?? (state === 'stopped' ? (next_billing_at ?? ended_at) : null) ?? seen_at).getTime();
}

/** What the state of its subscription makes of a paid date. Cancelling takes no paid time away. */
export function expiryUnder(
  subscription: MirroredSubscription | undefined,
  { start, steps }: History,
  byPayments: number | null,
): number | null {
  const isUntimed = start.length.value === 0;
  if (byPayments === null || !subscription) return isUntimed && byPayments === start.anchor ? null : byPayments;

  const { ref, state, next_billing_at, paid_until, ended_at, deleted_at, seen_at } = subscription;
  const lastBilled = steps.findLast(({ payment }) => payment?.subscription === ref);
  const refundedFrom = lastBilled?.payment?.is_void ? lastBilled.at : Infinity;
  const paidUntil = isUntimed ? Math.max(byPayments, Math.min(billedUntil(subscription), refundedFrom)) : byPayments;
  if (lastBilled?.payment?.is_void) return paidUntil;
  if (state === 'completed') return null;
  if (state === 'running') return Math.max(paidUntil, next_billing_at?.getTime() ?? 0);
  if (state === 'collecting') {
    // The date that has now come due stays. A later one was for the very period that is unpaid.
    const due = paid_until?.getTime() ?? 0;
    return due <= seen_at.getTime() + CHARGING_SLACK_MS ? Math.max(paidUntil, due) : paidUntil;
  }

  // A billing date that was put off is the end of the period that is left to run.
  const runsUntil = deleted_at ? paidUntil : Math.max(paidUntil, paid_until?.getTime() ?? 0);
  // The biller cannot end time that was given elsewhere, or paid for afterwards.
  const last = steps.findLast((step) => !step.payment?.is_void && (step.kind !== 'edit' || step.expiry));
  if (!ended_at || (last && (last !== lastBilled || last.at > ended_at.getTime()))) return runsUntil;
  return Math.min(runsUntil, ended_at.getTime());
}
