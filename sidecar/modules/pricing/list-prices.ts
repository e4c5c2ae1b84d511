import { z } from 'zod';
import { currency, exactDecimal } from '../../../shared/pricing/index.ts';
import { dataOf, idParams, wholeNumber } from '../../../shared/schemas.ts';
import type { Db } from '../../platform/database/tables.ts';
import { invalidField } from '../../platform/errors.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { type Route, readRoute, writeRoute } from '../../platform/http/route.ts';
import { type BundleItem, lockProduct, requireProduct } from '../catalog/index.ts';

/** What a shop plugin asks for the variation, if it sells in the currency. */
export type ShopPrice = (db: Db, item: BundleItem, currency: string) => Promise<string | undefined>;

const pricesOf = (db: Db, productId: number) =>
  db
    .selectFrom('gh_list_prices')
    .select(['variation_id', 'currency', 'unit_price'])
    .where('product_id', '=', productId)
    .orderBy('variation_id')
    .orderBy('currency');

export async function listPriceOf(db: Db, shopPrice: ShopPrice, item: BundleItem, code: string) {
  const own = pricesOf(db, item.product_id).where('variation_id', '=', item.variation_id).where('currency', '=', code);
  return (await own.executeTakeFirst())?.unit_price ?? shopPrice(db, item, code);
}

const priceInput = z.strictObject({ variation_id: wholeNumber(0).default(0), currency, unit_price: exactDecimal(6) });
const pricesView = z.object({
  prices: z.array(z.object({ variation_id: z.number(), currency: z.string(), unit_price: z.string() })),
});

export const listPriceRoutes: Route[] = [
  readRoute({
    path: '/v1/products/{id}/list-prices',
    summary: "Show a product's list prices",
    access: 'pricing:read',
    params: idParams,
    response: dataOf(pricesView),
    async handle({ db }, { params: { id } }) {
      await requireProduct(db, id);
      return { data: { prices: await pricesOf(db, id).execute() } };
    },
  }),
  writeRoute({
    method: 'PUT',
    path: '/v1/products/{id}/list-prices',
    summary: "Replace a product's list prices",
    access: 'pricing:write',
    params: idParams,
    body: jsonBody(z.strictObject({ prices: z.array(priceInput).max(5000) })),
    response: dataOf(pricesView),
    async handle({ db, audit }, { params: { id }, body: { prices } }) {
      const variations = new Set((await lockProduct(db, id)).variations.map((variation) => variation.id));
      const seen = new Set<string>();
      for (const [index, price] of prices.entries()) {
        const key = `${price.variation_id} ${price.currency}`;
        if (!variations.has(price.variation_id))
          throw invalidField(`prices.${index}.variation_id`, `is not a variation of product ${id}`);
        if (seen.has(key)) throw invalidField(`prices.${index}.currency`, 'is given twice for the variation');
        seen.add(key);
      }
      await db.deleteFrom('gh_list_prices').where('product_id', '=', id).execute();
      const rows = prices.map((price) => ({ ...price, product_id: id }));
      if (rows.length > 0) await db.insertInto('gh_list_prices').values(rows).execute();
      await audit('product.list_prices_saved', `product:${id}`, { count: rows.length });
      return { data: { prices: await pricesOf(db, id).execute() } };
    },
  }),
];
