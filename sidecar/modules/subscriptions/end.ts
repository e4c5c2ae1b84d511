import type { Change } from '../../platform/context.ts';
import { Refusal } from '../../platform/errors.ts';
import { urgeAttempt } from '../gateways/index.ts';
import { voidBill } from './bills/void.ts';
import { tell } from './events.ts';
import { isBilled, nameOf, type Subscription } from './model.ts';
import type { Parts } from './parts.ts';
import { hasEnded, moveTo } from './rules.ts';
import { save } from './store.ts';

export type EndReason = 'requested' | 'period_end' | 'unpaid' | 'bundle_failed' | 'entitlement_ended' | 'completed';

/** With `isCut`, access ends too. Otherwise it lasts for the time that is paid for. No payment may be under way. */
export async function endSubscription(
  change: Change,
  parts: Parts,
  subscription: Subscription,
  { reason, isCut = false }: { reason: EndReason; isCut?: boolean },
): Promise<void> {
  if (isBilled(subscription)) await voidBill(change, parts, subscription, 'The subscription has ended.');
  const status = reason === 'completed' ? 'completed' : 'cancelled';
  moveTo(subscription, status);
  Object.assign(subscription, {
    ended_at: change.now.getTime(),
    is_cut: isCut,
    ending: undefined,
    next_plan: undefined,
  });
  await save(change, parts.provisioners, subscription);
  await tell(change, subscription, status, { reason });
}

export function refuseIfEnded(subscription: Subscription): void {
  if (hasEnded(subscription) || subscription.ending === 'now')
    throw new Refusal(409, 'subscription_ended', `Subscription ${nameOf(subscription)} has ended.`);
}

/** Safe to repeat. A payment that is under way is withdrawn, and the end waits for what becomes of it. */
export async function cancel(change: Change, parts: Parts, subscription: Subscription, when: 'now' | 'period_end') {
  const { attempt_id, status, ending, bill, term } = subscription;
  if (hasEnded(subscription) || ending === when || ending === 'now') return;
  // Time that is invoiced and not yet overdue is in use, and still owed.
  const hasTimeLeft = term.end > change.now.getTime() || (bill?.pay_by !== undefined && bill.reason !== 'start');
  const keepsRunning = when === 'period_end' && hasTimeLeft && (status === 'active' || status === 'paused');
  const isCut = when === 'now' || status === 'past_due' || status === 'unpaid';
  if (!keepsRunning && attempt_id === null)
    return endSubscription(change, parts, subscription, { reason: 'requested', isCut });

  subscription.ending = keepsRunning || !isCut ? 'period_end' : 'now';
  const isUnwanted = !keepsRunning || (bill?.reason === 'renewal' && !bill.pay_by);
  if (attempt_id !== null && isUnwanted) await urgeAttempt(change, attempt_id, 'withdraw');
  await save(change, parts.provisioners, subscription);
  if (subscription.ending === 'period_end') await tell(change, subscription, 'cancellation_scheduled');
}

export function refuseSellersEnding({ ending, is_sellers_ending }: Subscription): void {
  if (ending && is_sellers_ending)
    throw new Refusal(409, 'cancelled_by_seller', 'The seller has cancelled it, and only they can undo that.');
}

export async function undoCancellation(change: Change, parts: Parts, subscription: Subscription): Promise<void> {
  refuseIfEnded(subscription);
  if (!subscription.ending) return;
  Object.assign(subscription, { ending: undefined, is_sellers_ending: undefined });
  await save(change, parts.provisioners, subscription);
  await tell(change, subscription, 'cancellation_withdrawn');
}
