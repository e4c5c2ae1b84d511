import { z } from 'zod';
import { type Period, parseInstant } from '../../../../shared/calendar.ts';
import { recordId, wholeNumber } from '../../../../shared/schemas.ts';
import { type BillReport, label, type StoreSubscription } from '../../../modules/orders/index.ts';

export const refOf = (id: number) => `fluentcart:${id}`;

/** MySQL's zero date, like any other that cannot be read, counts as none. */
export const gmtDate = z
  .string()
  .transform((text) => parseInstant(text, 'UTC'))
  .catch(undefined);

export const cents = wholeNumber(-1e15, 1e15);

export const fluentSubscription = z.object({
  id: recordId,
  parent_order_id: recordId,
  status: label(45),
  billing_interval: label(45),
  /** What FluentCart takes the interval to be, since site code can add its own. */
  interval_days: wholeNumber(1, 36_500),
  recurring_total: cents,
  /** How many of its charges have been paid. */
  bill_count: wholeNumber(0).default(0),
  trial_days: wholeNumber(0, 36_500),
  is_trial_days_simulated: z.boolean(),
  next_billing_date: gmtDate,
  validity_expired_at: gmtDate,
});
export type FluentSubscription = z.infer<typeof fluentSubscription>;

const MONTHS = new Map([
  ['monthly', 1],
  ['quarterly', 3],
  ['half_yearly', 6],
  ['yearly', 12],
]);

/** A discounted first period is stored as a trial, and is a whole period all the same. */
export const isTrial = ({ trial_days, is_trial_days_simulated }: FluentSubscription, order: { type: string }) =>
  order.type !== 'renewal' && trial_days > 0 && !is_trial_days_simulated;

/** The time that one of the subscription's orders pays for. */
export function periodPaid(subscription: FluentSubscription, order: { type: string; total_amount: number }): Period {
  const { billing_interval, interval_days, trial_days, recurring_total } = subscription;
  if (isTrial(subscription, order)) return { unit: 'day', value: trial_days };
  // Reactivating within time that is already paid for makes a renewal order of nothing.
  if (order.type === 'renewal' && order.total_amount === 0 && recurring_total > 0) return { unit: 'day', value: 0 };
  const months = MONTHS.get(billing_interval);
  return months ? { unit: 'month', value: months } : { unit: 'day', value: interval_days };
}

/** FluentCart calls a subscription `expiring` while Stripe retries its payment. */
const FAILING = ['failing', 'past_due', 'expiring'];

function stateOf(status: string): StoreSubscription['state'] {
  if (status === 'completed') return status;
  if (FAILING.includes(status)) return 'collecting';
  return ['active', 'trialing'].includes(status) ? 'running' : 'stopped';
}

/** FluentCart keeps no record of a renewal that failed, so a bill is known by its place among the charges. */
export function billOf(subscription: FluentSubscription, at: Date): BillReport | undefined {
  const { id, status, bill_count, next_billing_date } = subscription;
  const bill = (number: number, state: BillReport['state']) => ({
    subscription_ref: refOf(id),
    ref: `${refOf(id)}:charge-${number}`,
    state,
    attempt: 1,
    at,
  });
  if (FAILING.includes(status)) return bill(bill_count + 1, 'failed');
  // The gateway has given up. When FluentCart itself finds a subscription overdue, it clears the date.
  if (status === 'expired' && next_billing_date) return bill(bill_count + 1, 'exhausted');
  return bill_count > 0 && stateOf(status) !== 'stopped' ? bill(bill_count, 'paid') : undefined;
}

export function toSubscription(subscription: FluentSubscription, seenAt: Date): StoreSubscription {
  const { status, billing_interval, next_billing_date, validity_expired_at } = subscription;
  // The date of an earlier expiry stays on a subscription that was reactivated.
  const hasEnded = status === 'expired' || (status === 'canceled' && !next_billing_date);
  return {
    ref: refOf(subscription.id),
    order_ref: refOf(subscription.parent_order_id),
    state: stateOf(status),
    status,
    billing_interval,
    next_billing_at: next_billing_date ?? null,
    ended_at: (hasEnded && validity_expired_at) || null,
    seen_at: seenAt,
  };
}
