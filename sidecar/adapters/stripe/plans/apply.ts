import type Stripe from 'stripe';
import type { PlanChanger } from '../../../modules/subscriptions/index.ts';
import { isTurnedDown, lastWord } from '../accounts.ts';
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
  return { outcome: 'done' };
}

async function tryChange(stripe: Stripe, subscription: Stripe.Subscription, id: string, terms: Terms): Promise<Answer> {
  if (whyUnchangeable(subscription) || versionOf(subscription) !== terms.version) return { outcome: 'stale' };
  try {
    if (terms.when === 'now') return await changeNow(stripe, subscription, id, terms);
    await planChange(stripe, subscription, { ...terms, id });
    return { outcome: 'done' };
  } catch (error) {
    // A key that may read and not write must not leave the change waiting for ever.
    if (!(error instanceof stripe.errors.StripeError) || !(isTurnedDown(error) || error.statusCode === 403))
      throw error;
    return { outcome: 'declined', reason: (error.statusCode !== 402 && lastWord(error)) || declineOf(error).reason };
  }
}

export async function applyChange(
  stripe: Stripe,
  ref: string,
  { id, terms: json }: { id: string; terms: string },
): Promise<Answer> {
  const terms = quotedTerms.parse(JSON.parse(json));
  const mark = markOf(id);
  let subscription = await retrieveSubscription(stripe, ref);
  if (!marksOf(subscription).includes(mark)) {
    const answer = await tryChange(stripe, subscription, id, terms);
    if (answer.outcome === 'done') {
      if (terms.when === 'now') await dropPlannedChange(stripe, subscription);
      return answer;
    }
    // What stood in its way may be this very change, from an earlier call that was slow to arrive.
    subscription = await retrieveSubscription(stripe, ref);
    if (!marksOf(subscription).includes(mark)) return answer;
  }
  // A schedule without the mark is older than this change, which was cut short before it dropped that.
  const planned = marksIn(expanded(subscription.schedule));
  if (planned.length > 0 && !planned.includes(mark)) await dropPlannedChange(stripe, subscription);
  return { outcome: 'done' };
}
