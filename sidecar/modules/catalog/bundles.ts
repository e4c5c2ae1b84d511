import type { Db } from '../../platform/database/tables.ts';
import { invalidField } from '../../platform/errors.ts';
import { type BundleItem, findProduct, isMapped, type Product } from './products.ts';

export const isBundle = ({ variations }: Pick<Product, 'variations'>) => variations.some(({ items }) => items);

/** What a sale of the variation delivers: a bundle's items, or else the variation itself. */
export async function deliveredItems(db: Db, { product_id, variation_id }: BundleItem): Promise<BundleItem[]> {
  const product = await findProduct(db, product_id);
  return product?.variations.find(({ id }) => id === variation_id)?.items ?? [{ product_id, variation_id }];
}

/** The ids of the delivered products that are not set up. A custom order line has product 0, which cannot be. */
export async function unknownProducts(db: Db, sold: BundleItem): Promise<number[]> {
  const unknown = [];
  for (const { product_id } of await deliveredItems(db, sold)) {
    if (product_id !== 0 && !isMapped(await findProduct(db, product_id))) unknown.push(product_id);
  }
  return unknown;
}

export async function bundlesHolding(db: Db, productId: number): Promise<number[]> {
  const rows = await db
    .selectFrom('gh_variations')
    .select(['product_id', 'items'])
    .where('items', 'is not', null)
    .execute();
  const holds = (items: BundleItem[]) => items.some(({ product_id }) => product_id === productId);
  return [...new Set(rows.filter(({ items }) => holds(JSON.parse(items ?? '[]'))).map((row) => row.product_id))];
}

/** Refuses items that are unknown, and bundles within bundles. */
export async function checkBundle(db: Db, id: number, { variations }: Pick<Product, 'variations'>): Promise<void> {
  if (!isBundle({ variations })) return;
  const [outer] = await bundlesHolding(db, id);
  if (outer) throw invalidField('variations', `must have no items, because bundle ${outer} holds this product`);

  for (const [position, { items }] of variations.entries()) {
    if (!items) throw invalidField(`variations.${position}.items`, 'is required, because other variations have items');
    for (const [index, { product_id, variation_id }] of items.entries()) {
      const field = `variations.${position}.items.${index}`;
      const product = await findProduct(db, product_id);
      if (product_id === id || (product && isBundle(product)))
        throw invalidField(`${field}.product_id`, 'must not be a bundle');
      if (!product) throw invalidField(`${field}.product_id`, 'is not a known product');
      const known = product.variations.map((variation) => variation.id);
      if (!known.includes(variation_id)) {
        throw invalidField(
          `${field}.variation_id`,
          `must be a variation of product ${product_id}: ${known.join(', ')}`,
        );
      }
    }
  }
}
