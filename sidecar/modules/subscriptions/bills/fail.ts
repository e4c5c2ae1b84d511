import type { Change } from '../../../platform/context.ts';
import type { Decision } from '../../gateways/index.ts';
import { countFailedAttempts } from '../../payments/index.ts';
import { endSubscription } from '../end.ts';
import { tell } from '../events.ts';
import type { Billed } from '../model.ts';
import type { Parts } from '../parts.ts';
import { DAY_MS, HOUR_MS, moveTo } from '../rules.ts';
import { standingOf } from '../standing.ts';
import { save, store } from '../store.ts';
import { reportBill, voidBill } from './void.ts';

async function dropChange(change: Change, parts: Parts, subscription: Billed, why: string): Promise<void> {
  await voidBill(change, parts, subscription, why);
  await save(change, parts.provisioners, subscription);
}

/** No more is charged unasked. The customer can still pay, until the policy's time for that is over. */
export async function giveUp(change: Change, parts: Parts, subscription: Billed, why: string): Promise<void> {
  const { bill } = subscription;
  if (bill.reason === 'change') return dropChange(change, parts, subscription, why);
  const { suspended_to_cancelled_days, bundle_failure } = (await standingOf(change.db, subscription)).policies
    .payment_recovery;
  if (bill.bundle && bundle_failure.value === 'cancel_all') {
    const isCut = subscription.term.end <= change.now.getTime();
    return endSubscription(change, parts, subscription, { reason: 'bundle_failed', isCut });
  }
  const wasUnpaid = subscription.status === 'unpaid';
  moveTo(subscription, 'unpaid');
  Object.assign(bill, { failure: why, charge_at: undefined, give_up_at: undefined });
  bill.cancel_at ??= change.now.getTime() + suspended_to_cancelled_days.value * DAY_MS;
  await store(change, [subscription]);
  if (wasUnpaid) return;
  await reportBill(change, parts, subscription, bill, 'exhausted');
  await tell(change, subscription, 'unpaid', { invoice: bill.order, reason: why });
}

/** A card that cannot work is not tried again, and its holder has the same time in which to act. */
export async function failBill(
  change: Change,
  parts: Parts,
  subscription: Billed,
  { kind, code, reason }: Extract<Decision, { outcome: 'declined' }>,
): Promise<void> {
  const { db, now } = change;
  const { bill } = subscription;
  await countFailedAttempts(db, bill.order, ++bill.failures);
  if (bill.reason === 'change') return dropChange(change, parts, subscription, reason);

  const { retry_hours, bundle_failure } = (await standingOf(db, subscription)).policies.payment_recovery;
  if (bundle_failure.value === 'retry_each') bill.bundle = undefined;
  const hoursLeft = retry_hours.value.slice(bill.failures - 1, bill.bundle ? 1 : undefined);
  const details = { invoice: bill.order, attempt: bill.failures, kind, code, reason };
  await tell(change, subscription, 'payment_failed', details);
  if (hoursLeft.length === 0 || subscription.status === 'unpaid') return giveUp(change, parts, subscription, reason);

  const after = (hours: number[]) => now.getTime() + hours.reduce((sum, delay) => sum + delay, 0) * HOUR_MS;
  const next = kind === 'soft' ? { charge_at: after(hoursLeft.slice(0, 1)) } : { give_up_at: after(hoursLeft) };
  Object.assign(bill, { failure: reason, charge_at: undefined, give_up_at: undefined }, next);
  moveTo(subscription, 'past_due');
  await store(change, [subscription]);
  await reportBill(change, parts, subscription, bill, 'failed');
}
