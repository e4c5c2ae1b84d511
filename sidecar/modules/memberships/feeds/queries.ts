import type { Db } from '../../../platform/database/tables.ts';
import { type BundleItem, deliveredItems } from '../../catalog/index.ts';
import type { Item } from '../grants/source.ts';
import type { Feed } from '../tables.ts';

/** What was bought: a product with whatever it bundles, and the price of our own at which it was sold. */
export interface Goods {
  items: BundleItem[];
  price: string | null;
}

export const selectFeeds = (db: Db) => db.selectFrom('gh_feeds').selectAll();

export const goodsOf = async (
  db: Db,
  { product_id, variation_id }: BundleItem,
  price: string | null,
): Promise<Goods> => ({
  items: [{ product_id, variation_id }, ...(await deliveredItems(db, { product_id, variation_id }))],
  price,
});

export function isAmong({ product_id, variation_id, price }: Item, goods: Goods): boolean {
  if (price !== null) return price === goods.price;
  return goods.items.some(
    (item) => item.product_id === product_id && item.variation_id === (variation_id ?? item.variation_id),
  );
}

const precisionOf = ({ price, variation_id }: Feed) => (price !== null ? 2 : Number(variation_id !== null));

/** One for each plan. A feed for the price comes before one for the variation, and that before one for the product. */
export async function feedsFor(db: Db, goods: Goods): Promise<Feed[]> {
  const feeds = await selectFeeds(db)
    .where(
      'product_id',
      'in',
      goods.items.map(({ product_id }) => product_id),
    )
    .orderBy('id')
    .execute();
  const matching = feeds.filter((feed) => isAmong(feed, goods)).sort((a, b) => precisionOf(a) - precisionOf(b));
  return [...new Map(matching.map((feed) => [feed.plan_id, feed])).values()];
}

export async function sellsMembership(db: Db, item: BundleItem): Promise<boolean> {
  return (await feedsFor(db, await goodsOf(db, item, null))).length > 0;
}
