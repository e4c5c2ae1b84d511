import type { Context } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { Refusal } from '../../../platform/errors.ts';
import type { BundleItem } from '../../catalog/index.ts';
import { overridesOf } from '../feeds/options.ts';
import { feedsFor, goodsOf } from '../feeds/queries.ts';
import { readMember, standingSpans } from '../grants/member.ts';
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

export async function requireJoinable(context: Context, offer: Offer, { user_id, customer_id }: Taker): Promise<void> {
  const { db, now } = context;
  const sold = await plansSoldAs(db, offer);
  if (sold.length === 0) return;
  const earlier = selectSources(db).where('customer_id', '=', customer_id).where('user_id', 'is not', null).limit(1);
  const member = await readMember(context, user_id ?? (await earlier.executeTakeFirst())?.user_id ?? 0);
  for (const { plan, overrides } of sold) {
    if (standingSpans(member, plan.id, now).length === 0 && (await whyClosed(context, plan, overrides)))
      throw new Refusal(409, 'plan_closed', `${plan.title} is not open to new members.`);
    if (await blockingPlan(context, member, plan))
      throw new Refusal(409, 'downgrade_blocked', `${plan.title} cannot be bought beside a higher plan.`);
  }
}
