import type { Context } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { Refusal } from '../../../platform/errors.ts';
import type { BundleItem } from '../../catalog/index.ts';
import { overridesOf } from '../feeds/options.ts';
import { feedsFor, goodsOf } from '../feeds/queries.ts';
import { type Member, readMember, standingSpans } from '../grants/member.ts';
import { blockingPlan } from '../grants/modes.ts';
import { selectSources } from '../grants/queries.ts';
import { whyClosed } from '../grants/terms.ts';
import { hasUsedTrials, type Taker } from '../grants/trials.ts';
import { plansById } from '../plans/queries.ts';
import type { Plan } from '../tables.ts';

// What our own checkout asks before it takes money.

type Offer = BundleItem & { id: string };

async function plansSoldAs(db: Db, offer: Offer) {
  const feeds = await feedsFor(db, await goodsOf(db, offer, offer.id));
  const plans = await plansById(
    db,
    feeds.map(({ plan_id }) => plan_id),
  );
  return feeds.map((feed) => ({ plan: plans.get(feed.plan_id) as Plan, overrides: overridesOf(feed) }));
}

/** 0 when it sells no plan with a trial. */
export const planTrialDays = async (db: Db, offer: Offer) =>
  Math.max(0, ...(await plansSoldAs(db, offer)).map(({ plan }) => plan.trial_days));

/** Also those that were given by hand or by a store. */
export async function hasUsedPlanTrial(db: Db, offer: Offer, taker: Taker, most: number): Promise<boolean> {
  for (const { plan } of await plansSoldAs(db, offer)) if (await hasUsedTrials(db, plan.id, taker, most)) return true;
  return false;
}

async function memberOf(context: Context, { user_id, customer_id }: Taker): Promise<Member> {
  const earlier = selectSources(context.db)
    .where('customer_id', '=', customer_id)
    .where('user_id', 'is not', null)
    .limit(1);
  return readMember(context, user_id ?? (await earlier.executeTakeFirst())?.user_id ?? 0);
}

/** Gives the plans that would be new to the buyer, and refuses if one takes no members. */
async function requireOpen(context: Context, offer: Offer, taker: Taker) {
  const sold = await plansSoldAs(context.db, offer);
  if (sold.length === 0) return [];
  const member = await memberOf(context, taker);
  const joined = sold.filter(({ plan }) => standingSpans(member, plan.id, context.now).length === 0);
  for (const { plan, overrides } of joined)
    if (await whyClosed(context, plan, overrides))
      throw new Refusal(409, 'plan_closed', `${plan.title} is not open to new members.`);
  return joined.map(({ plan }) => ({ plan, member }));
}

export async function requireJoinable(context: Context, offer: Offer, taker: Taker): Promise<void> {
  for (const { plan, member } of await requireOpen(context, offer, taker))
    if (await blockingPlan(context, member, plan))
      throw new Refusal(409, 'downgrade_blocked', `${plan.title} cannot be bought beside a higher plan.`);
}

/** For a change of plan. `mostTrials` is given while the subscription is in its trial. */
export async function requireSwitchable(
  context: Context,
  offer: Offer,
  taker: Taker,
  mostTrials?: number,
): Promise<void> {
  for (const { plan } of await requireOpen(context, offer, taker))
    if (mostTrials !== undefined && (await hasUsedTrials(context.db, plan.id, taker, mostTrials)))
      throw new Refusal(409, 'trial_used', `The trial of ${plan.title} is used. Change to it after the first payment.`);
}
