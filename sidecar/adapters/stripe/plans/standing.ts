import type Stripe from 'stripe';
import { sha256 } from '../../../platform/crypto.ts';
import { Refusal } from '../../../platform/errors.ts';
import { expanded, idFrom, idIn } from '../wire/fields.ts';

// Idempotency keys last a day. So each change also leaves a mark in the metadata, in the very call that makes it.

const MARK_LENGTH = 12;
/** What fits the 500 characters of a metadata value. */
const MARKS_KEPT = 38;

export const retrieveSubscription = (stripe: Stripe, ref: string) =>
  stripe.subscriptions.retrieve(idIn(ref), { expand: ['schedule'] });

export const markOf = (changeId: string) => sha256(changeId).slice(0, MARK_LENGTH);

export const marksIn = (object: { metadata: Stripe.Metadata | null } | undefined) =>
  object?.metadata?.gatehouse_changes?.split(' ') ?? [];

export const marksOf = (subscription: Stripe.Subscription) => [
  ...new Set([...marksIn(subscription), ...marksIn(expanded(subscription.schedule))]),
];

export const markedWith = (subscription: Stripe.Subscription, changeId: string) => ({
  gatehouse_changes: [...marksOf(subscription), markOf(changeId)].slice(-MARKS_KEPT).join(' '),
});

/** One that plans nothing is left by a change that was cut short, or that has taken effect. */
export function isSellersSchedule(schedule: Stripe.SubscriptionSchedule): boolean {
  if (schedule.end_behavior !== 'release') return true;
  const planned = schedule.phases.filter(({ start_date }) => start_date > (schedule.current_phase?.start_date ?? 0));
  return planned.some((phase) => marksIn(phase).length === 0);
}

export function whyUnchangeable(subscription: Stripe.Subscription): string | undefined {
  const { status, items, cancel_at, cancel_at_period_end, pause_collection, pending_update } = subscription;
  const schedule = expanded(subscription.schedule);
  if (status !== 'active' && status !== 'trialing') return `is ${status.replaceAll('_', ' ')}`;
  if (cancel_at || cancel_at_period_end) return 'is set to end';
  if (pause_collection) return 'is paused';
  if (pending_update) return 'has a change that waits for its payment';
  if (items.data.length !== 1) return 'has several prices';
  return schedule && isSellersSchedule(schedule) ? 'follows a schedule that was made in Stripe' : undefined;
}

export function changeableItem(subscription: Stripe.Subscription): Stripe.SubscriptionItem {
  const why = whyUnchangeable(subscription);
  const [item] = subscription.items.data;
  if (item && !why) return item;
  throw new Refusal(409, 'subscription_not_changeable', `The plan cannot be changed, since the subscription ${why}.`);
}

/** Differs after any change that a quote rests on. */
export function versionOf(subscription: Stripe.Subscription): string {
  const { status, items, discounts } = subscription;
  const plan = items.data.map((item) => [item.id, item.price.id, item.quantity, item.current_period_end]);
  return sha256(JSON.stringify([status, plan, discounts.map(idFrom), marksOf(subscription)]));
}
