import type { Db } from '../../platform/database/tables.ts';
import type { Turn } from './events/event.ts';
import type { Item, ProductKey } from './wire/fields.ts';

export const selectPrices = (db: Db, account: string) =>
  db.selectFrom('gh_stripe_prices').selectAll().where('account', '=', account);

export async function productOfPrice(
  { change, account }: Turn,
  price: string | undefined,
): Promise<ProductKey | undefined> {
  const row = price && (await selectPrices(change.db, account.name).where('price', '=', price).executeTakeFirst());
  return row ? { product_id: row.product_id, variation_id: row.variation_id } : undefined;
}

/** Current invoices give only a price's id, so its metadata is kept from wherever it is seen. */
export async function learnPrices({ change: { db }, account }: Turn, items: Item[]): Promise<void> {
  for (const { price, product } of items) {
    if (!price || !product) continue;
    const known = await selectPrices(db, account.name).where('price', '=', price).executeTakeFirst();
    if (known?.source === 'mapping') continue;
    await db
      .insertInto('gh_stripe_prices')
      .values({ account: account.name, price, ...product, source: 'metadata' })
      .onDuplicateKeyUpdate(product)
      .execute();
  }
}
