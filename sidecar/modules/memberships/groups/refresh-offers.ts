import { localMoney } from '../../../../shared/money.ts';
import type { Change, Context } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import type { Sweep } from '../../../platform/work/handlers.ts';
import type { Directory } from '../directory.ts';
import { overridesOf } from '../feeds/options.ts';
import { whyClosed } from '../grants/terms.ts';
import type { Feed } from '../tables.ts';
import { type ListOffers, type Offer, type Tier, tiersOf } from './offers.ts';
import { selectGroups } from './queries.ts';

// What a price box shows is stored for the plugin, so that a page view calls nothing.

const REFRESH_MS = 60_000;

/** What groups need to know of our own prices. */
export interface PriceList<Own extends Offer = Offer> {
  list: ListOffers<Own>;
  /** Its link's token and its terms. Undefined when it is not on sale. */
  describe(db: Db, offer: Own, money: (amount: bigint, currency: string) => string): Promise<object | undefined>;
}

async function offersOf<Own extends Offer>(context: Context, prices: PriceList<Own>, tier: Tier<Own>, locale: string) {
  // The plugin reads the status itself, so that a scheduled change needs no sidecar.
  const plan = { ...tier.plan, status: 'active' as const, scheduled_status: null };
  const isOpen = async (feed?: Feed) => !(await whyClosed(context, plan, feed && overridesOf(feed)));
  const [own, products] = [[] as object[], [] as object[]];
  for (const { offer, feed } of tier.offers) {
    const described = (await isOpen(feed)) && (await prices.describe(context.db, offer, localMoney(locale)));
    if (described) own.push(described);
  }
  for (const feed of tier.feeds.filter(({ price }) => price === null))
    if (await isOpen(feed)) products.push({ product_id: feed.product_id, variation_id: feed.variation_id });
  return own.length + products.length > 0 || (await isOpen()) ? JSON.stringify({ prices: own, products }) : null;
}

export type RefreshOffers = (change: Change, groupId: number) => Promise<void>;

/** The caller holds the group's lock. */
export const offerRefresher =
  <Own extends Offer>(directory: Directory, prices: PriceList<Own>): RefreshOffers =>
  async (change, groupId) => {
    const { db, now } = change;
    const locale = await directory.localeOf(db);
    for (const tier of await tiersOf(db, groupId, prices.list)) {
      const offers = await offersOf(change, prices, tier, locale);
      await db.updateTable('gh_group_plans').set({ offers }).where('plan_id', '=', tier.plan.id).execute();
    }
    const refresh_at = new Date(now.getTime() + REFRESH_MS);
    await db.updateTable('gh_plan_groups').set({ refresh_at }).where('id', '=', groupId).execute();
  };

const dueGroups = ({ db, now }: Context) => selectGroups(db).where('refresh_at', '<=', now).limit(1);

export const offerSweep = (refresh: RefreshOffers): Sweep => ({
  isDue: async (context) => (await dueGroups(context).executeTakeFirst()) !== undefined,
  async run(change) {
    const group = await dueGroups(change).forUpdate().skipLocked().executeTakeFirst();
    if (group) await refresh(change, group.id);
    return group !== undefined;
  },
});
