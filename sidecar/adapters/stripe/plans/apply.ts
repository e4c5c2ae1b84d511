import type Stripe from 'stripe';
import type { PlanChanger } from '../../../modules/subscriptions/index.ts';
import { declineOf } from '../gateway/declines.ts';
import { expanded } from '../wire/fields.ts';
import { previewChange, quotedTerms, type Terms, updateOf } from './preview.ts';
import { dropPlannedChange, planChange } from './schedule.ts';
import {
  changeableItem,
  markedWith,
  markOf,
  marksIn,
  marksOf,
  retrieveSubscription,
  versionOf,
  whyUnchangeable,
} from './standing.ts';

type Answer = Awaited<ReturnType<PlanChanger['apply']>>;

async function changeNow(stripe: Stripe, subscription: Stripe.Subscription, id: string, terms: Terms): Promise<Answer> {
  const item = changeableItem(subscription);
  // The customer's balance, tax or pending items can change while the subscription does not.
  const { due, carried } = await previewChange(stripe, item, terms);
  if (due !== terms.due || carried !== terms.carried) return { outcome: 'stale' };
  try {
    await stripe.subscriptions.update(
      subscription.id,
      {
        ...updateOf(item, terms),
        // Unless it is paid there and then, Stripe keeps neither the change nor its invoice.
        payment_behavior: 'error_if_incomplete',
        off_session: true,
        metadata: markedWith(subscription, id),
      },
      { idempotencyKey: `gatehouse-change-${subscription.id}-${id}` },
    );
  } catch (error) {
    if (!(error instanceof stripe.errors.StripeError) || error.statusCode !== 402) throw error;
    return { outcome: 'declined', reason: declineOf(error).reason };
  }
  await dropPlannedChange(stripe, subscription);
  return { outcome: 'done' };
}

export async function applyChange(
  stripe: Stripe,
  ref: string,
  { id, terms: json }: { id: string; terms: string },
): Promise<Answer> {
  const terms = quotedTerms.parse(JSON.parse(json));
  const subscription = await retrieveSubscription(stripe, ref);
  const mark = markOf(id);
  if (marksOf(subscription).includes(mark)) {
    // A schedule without the mark is older than this change, which was cut short before it dropped that.
    const planned = marksIn(expanded(subscription.schedule));
    if (planned.length > 0 && !planned.includes(mark)) await dropPlannedChange(stripe, subscription);
    return { outcome: 'done' };
  }
  if (whyUnchangeable(subscription) || versionOf(subscription) !== terms.version) return { outcome: 'stale' };
  if (terms.when === 'now') return changeNow(stripe, subscription, id, terms);
  await planChange(stripe, subscription, { ...terms, id });
  return { outcome: 'done' };
}
