import { sql } from 'kysely';
import { exactDecimal } from '../../../shared/pricing/index.ts';
import type { ShopPrice } from '../../modules/pricing/index.ts';
import { rowsOf } from '../wordpress/index.ts';
import { readOption } from './records.ts';

/** The price that WooCommerce shows now, a sale included. */
export const woocommercePrice: ShopPrice = async (db, { product_id, variation_id }, currency) => {
  if ((await readOption(db, 'woocommerce_currency')) !== currency) return undefined;
  // Other products' variations are numbered apart from WordPress's posts.
  const isTheProduct = variation_id
    ? sql`ID = ${variation_id} and post_type = 'product_variation' and post_parent = ${product_id}`
    : sql`ID = ${product_id} and post_type = 'product'`;
  const query = sql<{ price: string }>`select meta_value as price
    from ${sql.table('wp_posts')} join ${sql.table('wp_postmeta')} on post_id = ID
    where ${isTheProduct} and meta_key = '_price'`;
  const [only, another] = await rowsOf(db, query);
  return another ? undefined : exactDecimal(6).safeParse(only?.price).data;
};
