import { addPeriod } from '../../../../shared/calendar.ts';
import type { Change } from '../../../platform/context.ts';
import { isOwnSubscription } from '../../orders/index.ts';
import { policiesOf } from '../../policies/index.ts';
import { optionsOf, overridesOf } from '../feeds/options.ts';
import { type Member, standingSpans } from '../grants/member.ts';
import { blockingPlan } from '../grants/modes.ts';
import type { Facts, Sale } from '../grants/source.ts';
import { bakeTerms, termOf, whyClosed } from '../grants/terms.ts';
import { hasUsedTrials, trialEnd } from '../grants/trials.ts';
import { secondOf } from '../instants.ts';
import type { Feed, Plan } from '../tables.ts';
import { isBilledTrial, type Purchase, wasRenewed } from './purchase.ts';

export interface Admission {
  purchase: Purchase;
  feed: Feed;
  plan: Plan;
  /** Undefined while the buyer has no account. */
  member: Member | undefined;
  /** Set when the plan comes with a later payment or change, and not with the first sale. */
  since?: Date;
  line?: number;
  /** The first sale had to wait, and loses no time by that. */
  isLate?: boolean;
}

export function saleTermsOf(feed: Feed): Omit<Sale, 'term'> {
  const { product_id, variation_id, price } = feed;
  const { cancel_behavior, revoke_access, auto_create_user } = optionsOf(feed);
  return {
    item: { product_id, variation_id, price },
    cancels_at_once: cancel_behavior === 'immediate',
    revokes_access: revoke_access,
    creates_user: auto_create_user,
  };
}

/** Nothing was paid for a plan that has a trial, or the biller says that this is one. */
function beginsAsTrial({ purchase, plan, since }: Admission): boolean {
  if (since && wasRenewed(purchase)) return false;
  // Our own subscriptions always say so, and a period that they give for nothing is a coupon's gift.
  const isFree = purchase.first?.paid === 0n && !isOwnSubscription(purchase.entitlement.subscription_ref);
  return isBilledTrial(purchase) || (plan.trial_days > 0 && isFree);
}

/** Our own checkout has counted its trials already. */
export async function whyNoTrial(
  { db }: Change,
  { entitlement }: Purchase,
  planId: number,
  member: Member | undefined,
) {
  if (isOwnSubscription(entitlement.subscription_ref)) return false;
  const { enabled, max_per_organization } = (await policiesOf(db, entitlement)).trial;
  const taker = { ...entitlement, user_id: member?.userId ?? null };
  if (!enabled.value) return 'the trial policy offers none';
  return (
    (await hasUsedTrials(db, planId, taker, max_per_organization.value)) &&
    'the buyer has had as many as the policy allows'
  );
}

/** Why a first sale cannot be delivered, in words for the admin. Whoever has gone on paying is never turned away. */
export async function whyNotAdmitted(change: Change, admission: Admission): Promise<string | undefined> {
  const { purchase, feed, plan, member, since } = admission;
  const { id: entitlementId, subscription_ref } = purchase.entitlement;
  if (since || wasRenewed(purchase)) return undefined;
  const isMember = member && standingSpans(member, plan.id, change.now).length > 0;
  const closed = !isMember && (await whyClosed(change, plan, overridesOf(feed)));
  if (closed)
    return `Plan ${plan.title} ${closed}. The buyer joins once it takes members again; otherwise refund the order.`;
  const higher =
    member &&
    (await blockingPlan(change, member, plan, { entitlementId, subscription: subscription_ref ?? undefined }));
  if (higher)
    return `The buyer holds ${higher.title}, and only upgrades are allowed, so ${plan.title} was not given. Refund the order, or revoke the higher plan and retry.`;
  const refusal = beginsAsTrial(admission) && (await whyNoTrial(change, purchase, plan.id, member));
  return refusal
    ? `No trial of ${plan.title} was given, because ${refusal}. A payment for it gives the plan.`
    : undefined;
}

function firstTrialEnd({ purchase: { first }, plan }: Admission, since: number, timeZone: string): number {
  if (!first?.subscriptionRef || !first.period) return trialEnd(since, plan.trial_days, timeZone);
  return secondOf(first.paidUntil ?? addPeriod(first.paidAt, first.period, timeZone));
}

export async function firstFacts({ now, site }: Change, admission: Admission): Promise<Facts> {
  const { purchase, feed, plan, member } = admission;
  const { starts_at, subscription_ref } = purchase.entitlement;
  const { timeZone } = await site();
  const since = secondOf(Math.min((admission.since ?? (admission.isLate ? now : starts_at)).getTime(), now.getTime()));
  const standing = member ? standingSpans(member, plan.id, now) : [];
  const terms = bakeTerms(plan, overridesOf(feed), { since, timeZone, standing, isStacked: subscription_ref === null });
  const term = { length: termOf(plan, overridesOf(feed)), first_end: terms.term_ends_at };
  return {
    ...terms,
    payments: [],
    ...(beginsAsTrial(admission) && {
      trial_ends_at: firstTrialEnd(admission, since, timeZone),
    }),
    sale: { ...saleTermsOf(feed), term, came_with: admission.since && { line: admission.line } },
  };
}
