import type { Context } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import type { BundleItem } from '../../catalog/index.ts';
import { overridesOf } from '../feeds/options.ts';
import { feedsFor, isAmong, selectFeeds } from '../feeds/queries.ts';
import { readMember, standingSpans } from '../grants/member.ts';
import { whyClosed } from '../grants/terms.ts';
import { plansById } from '../plans/queries.ts';
import type { Feed, Plan } from '../tables.ts';
import { groupOfPlan, placesIn, upgradePathOf } from './queries.ts';

/** One of our own prices. */
export type Offer = BundleItem & { id: string };

/** Those with these ids or of these products, in the order in which one plan's are shown. */
export type ListOffers<Own extends Offer> = (db: Db, of: { ids: string[]; productIds: number[] }) => Promise<Own[]>;

export interface Tier<Own extends Offer> {
  plan: Plan;
  feeds: Feed[];
  offers: Array<{ offer: Own; feed: Feed }>;
}

// A bundle that holds a plan's product is more than that plan, so it is not one of the plan's offers.
const goodsAlone = (offer: Offer) => ({ items: [offer], price: offer.id });

/** From the lowest plan up. A price that gives several of them stands under the highest. */
export async function tiersOf<Own extends Offer>(db: Db, groupId: number, list: ListOffers<Own>): Promise<Tier<Own>[]> {
  const planIds = (await placesIn(db, groupId)).map(({ plan_id }) => plan_id);
  if (planIds.length === 0) return [];
  const plans = await plansById(db, planIds);
  const feeds = await selectFeeds(db).where('plan_id', 'in', planIds).orderBy('id').execute();
  const tiers = planIds.map(
    (id): Tier<Own> => ({
      plan: plans.get(id) as Plan,
      feeds: feeds.filter(({ plan_id }) => plan_id === id),
      offers: [],
    }),
  );
  const ids = feeds.flatMap(({ price }) => price ?? []);
  const productIds = feeds.flatMap(({ price, product_id }) => (price === null ? product_id : []));
  for (const offer of await list(db, { ids, productIds })) {
    const sells = (feed: Feed) => isAmong(feed, goodsAlone(offer));
    const tier = tiers.findLast((one) => one.feeds.some(sells));
    const matching = tier?.feeds.filter(sells) ?? [];
    tier?.offers.push({ offer, feed: matching.find(({ price }) => price !== null) ?? (matching[0] as Feed) });
  }
  return tiers;
}

/** The group whose plan this price gives, with all its prices from the lowest plan up. */
export async function planGroupOf<Own extends Offer>(context: Context, offer: Offer, list: ListOffers<Own>) {
  const { db } = context;
  for (const { plan_id } of await feedsFor(db, goodsAlone(offer))) {
    const group = await groupOfPlan(db, plan_id);
    if (!group) continue;
    const offers: Array<{ offer: Own; plan: Plan; isOpen: boolean }> = [];
    for (const { plan, offers: own } of await tiersOf(db, group.id, list))
      for (const { offer: one, feed } of own)
        offers.push({ offer: one, plan, isOpen: !(await whyClosed(context, plan, overridesOf(feed))) });
    return { upgrade_path: Boolean(group.upgrade_path), offers };
  }
  return undefined;
}

/** What the user holds on the plan's upgrade path, and would lose to it. */
export async function plansReplacedBy(context: Context, planId: number, userId: number): Promise<Plan[]> {
  const { db, now } = context;
  const [path, member] = [await upgradePathOf(db, planId), await readMember(context, userId)];
  const held = path.filter((id) => id !== planId && standingSpans(member, id, now).length > 0);
  return [...(await plansById(db, held)).values()];
}
