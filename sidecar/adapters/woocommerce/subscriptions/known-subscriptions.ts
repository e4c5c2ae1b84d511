import type { Db } from '../../../platform/database/tables.ts';
import type { WooSubscription } from './subscription.ts';

export async function knownSubscriptions(db: Db, column: 'id' | 'parent_id', id: number): Promise<WooSubscription[]> {
  const rows = await db
    .selectFrom('gh_woocommerce_subscriptions')
    .select('details')
    .where(column, '=', id)
    .orderBy('id')
    .execute();
  return rows.map(({ details }) => JSON.parse(details));
}

export const everBilled = ({ line_items, former_line_items }: WooSubscription) => [...line_items, ...former_line_items];

/** The newest report stands, but no item is forgotten: earlier orders and switches name them. */
export async function rememberSubscription(db: Db, reported: WooSubscription, seenAt: Date): Promise<WooSubscription> {
  const { id } = reported;
  const known = await db.selectFrom('gh_woocommerce_subscriptions').selectAll().where('id', '=', id).executeTakeFirst();
  const before: WooSubscription = known ? JSON.parse(known.details) : reported;
  const [newest, seen_at] = known && known.seen_at > seenAt ? [before, known.seen_at] : [reported, seenAt];

  const former = new Map([before, reported].flatMap(everBilled).map((item) => [item.id, item]));
  for (const item of newest.line_items) former.delete(item.id);
  const merged = {
    ...newest,
    former_line_items: [...former.values()],
    last_switched_item_id: Math.max(before.last_switched_item_id, reported.last_switched_item_id),
  };
  const row = { parent_id: merged.parent_id, details: JSON.stringify(merged), seen_at };
  await db
    .insertInto('gh_woocommerce_subscriptions')
    .values({ ...row, id })
    .onDuplicateKeyUpdate(row)
    .execute();
  return merged;
}
