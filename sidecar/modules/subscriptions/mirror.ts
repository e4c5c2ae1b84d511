import { type MirroredSubscription, PAID_BY_HAND, PAID_UP, type PlanItem } from '../orders/index.ts';
import { refOf, type Subscription } from './model.ts';
import { hasEnded, isPaidUp, lacksCard } from './rules.ts';

function stateOf(subscription: Subscription): MirroredSubscription['state'] {
  const { status, bill, ending } = subscription;
  if (bill && bill.reason !== 'change')
    return status === 'unpaid' || bill.failures > 0 || bill.is_slow || bill.pay_by ? 'collecting' : 'running';
  return hasEnded(subscription) || status === 'paused' || ending || isPaidUp(subscription) ? 'stopped' : 'running';
}

function statusOf(subscription: Subscription): string {
  const { status, setup } = subscription;
  if (status !== 'active') return status;
  if (isPaidUp(subscription)) return PAID_UP;
  return lacksCard(subscription) || setup.collection === 'invoiced' ? PAID_BY_HAND : status;
}

/** Entitlements follow our own subscriptions by the same rules as any other biller's. This is what they go by. */
export function mirrorOf(subscription: Subscription, now: Date): MirroredSubscription {
  const { plan, term, bill, replaced, is_cut, ended_at } = subscription;
  const { product_id, variation_id, quantity, interval } = plan;
  const item: PlanItem = { product_id, variation_id, quantity, replaced };
  const [state, paidUntil] = [stateOf(subscription), new Date(term.end)];
  return {
    ref: refOf(subscription),
    order_ref: null,
    state,
    status: statusOf(subscription),
    billing_interval: `${interval.value} ${interval.unit}`,
    next_billing_at: paidUntil,
    paid_until: paidUntil,
    plan: JSON.stringify([item]),
    ended_at: null,
    deleted_at: is_cut && ended_at ? new Date(ended_at) : null,
    pay_by: state === 'collecting' && bill?.pay_by ? new Date(bill.pay_by) : null,
    seen_at: now,
    paid_until_seen_at: now,
    plan_seen_at: now,
  };
}
