import { addPeriod, type Period } from '../../../../shared/calendar.ts';
import { instantOf } from '../fields.ts';
import type { WooSubscription } from './subscription.ts';

const DAY_MS = 86_400_000;

export const NO_TIME: Period = { unit: 'day', value: 0 };

/** Whole days only. The subscription's next payment date adds the rest. */
export const daysBetween = (start: Date, end: Date): Period => ({
  unit: 'day',
  value: Math.max(0, Math.floor((end.getTime() - start.getTime()) / DAY_MS)),
});

export const billingPeriod = ({ billing_period, billing_interval }: WooSubscription): Period => ({
  unit: billing_period,
  value: billing_interval,
});

// Months are 28 to 31 days long, and WooCommerce and the site's calendar may count them differently.
const SLACK_MS = 4 * DAY_MS;

/** A trial, or a renewal day that all customers share, makes the first period another length. */
export function firstPeriod(subscription: WooSubscription): Period {
  const { start_date_gmt, trial_end_date_gmt, next_payment_date_gmt } = subscription;
  const [start, trialEnd, next] = [start_date_gmt, trial_end_date_gmt, next_payment_date_gmt].map(instantOf);
  const usual = billingPeriod(subscription);
  if (!start) return usual;
  if (trialEnd) return daysBetween(start, trialEnd);
  const isShort = next && next.getTime() + SLACK_MS < addPeriod(start, usual, 'UTC').getTime();
  return isShort ? daysBetween(start, next) : usual;
}
