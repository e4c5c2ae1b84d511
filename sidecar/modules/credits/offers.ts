import { z } from 'zod';
import { dataOf, idParams, wholeNumber } from '../../../shared/schemas.ts';
import type { Change } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import { invalidField } from '../../platform/errors.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { type Route, readRoute, writeRoute } from '../../platform/http/route.ts';
import { type BundleItem, classifyUnmapped, deliveredItems, lockProduct, requireProduct } from '../catalog/index.ts';
import { amountField, assetCode, readAmount, readAssets, requireAsset, SERVICE_ASSET, show } from '../ledger/index.ts';
import { CREDIT_KINDS, type Offer } from './tables.ts';

const selectOffers = (db: Db) => db.selectFrom('gh_credit_offers').selectAll();

/** Spares a store that sells no credits all further queries. */
export const sellsCredits = async (db: Db) => (await selectOffers(db).limit(1).executeTakeFirst()) !== undefined;

/** What one unit of the variation gives, also through a bundle's items. */
export async function offersFor(db: Db, sold: BundleItem): Promise<Offer[]> {
  const offers = [];
  const items = (await deliveredItems(db, sold)).filter(({ product_id }) => product_id !== sold.product_id);
  for (const { product_id, variation_id } of [sold, ...items]) {
    const own = selectOffers(db).where('product_id', '=', product_id).where('variation_id', '=', variation_id);
    offers.push(...(await own.execute()));
  }
  return offers;
}

const offerInput = z.strictObject({
  variation_id: wholeNumber(0).default(0),
  asset: assetCode.default(SERVICE_ASSET),
  amount: amountField,
  kind: z.enum(CREDIT_KINDS).optional().describe('Default: included for the class SVC, and otherwise purchased'),
});

const offersView = z.object({
  variations: z.array(
    z.object({ variation_id: z.number(), asset: z.string(), amount: z.string(), kind: z.enum(CREDIT_KINDS) }),
  ),
});

const offersOf = (db: Db, productId: number) =>
  selectOffers(db).where('product_id', '=', productId).orderBy('variation_id').execute();

async function presentOffers(db: Db, productId: number): Promise<z.infer<typeof offersView>> {
  const assets = await readAssets(db);
  const variations = (await offersOf(db, productId)).map(({ variation_id, asset, amount, kind }) => ({
    ...{ variation_id, asset, kind },
    amount: show(amount, requireAsset(assets, asset)),
  }));
  return { variations };
}

async function saveOffers(change: Change, product_id: number, given: z.infer<typeof offerInput>[]): Promise<void> {
  const { db, now } = change;
  const product = await lockProduct(db, product_id);
  const [assets, before] = [await readAssets(db), await offersOf(db, product_id)];
  const rows = given.map(({ variation_id, asset, amount, kind }, index) => {
    const field = `variations.${index}`;
    if (!product.variations.some(({ id }) => id === variation_id))
      throw invalidField(
        `${field}.variation_id`,
        `must be one of ${product.variations.map(({ id }) => id).join(', ')}`,
      );
    if (given.findIndex((other) => other.variation_id === variation_id) < index)
      throw invalidField(`${field}.variation_id`, 'must not be repeated');
    return {
      ...{ product_id, variation_id, asset },
      kind: kind ?? (product.class === 'SVC' ? ('included' as const) : ('purchased' as const)),
      amount: readAmount(amount, requireAsset(assets, asset, `${field}.asset`), `${field}.amount`),
      since: before.find((offer) => offer.variation_id === variation_id)?.since ?? now,
    };
  });
  await db.deleteFrom('gh_credit_offers').where('product_id', '=', product_id).execute();
  if (rows.length === 0) return;
  await db.insertInto('gh_credit_offers').values(rows).execute();
  await classifyUnmapped(change, product, product.class);
}

const route = { path: '/v1/products/{id}/credits', params: idParams, response: dataOf(offersView) };

export const offerRoutes: Route[] = [
  readRoute({
    ...route,
    summary: 'Show the credits that a product gives',
    access: 'products:read',
    handle: async ({ db }, { params }) => ({ data: await presentOffers(db, (await requireProduct(db, params.id)).id) }),
  }),
  writeRoute({
    ...route,
    method: 'PUT',
    summary: 'Set the credits that each payment for a product gives',
    access: 'products:write',
    body: jsonBody(z.strictObject({ variations: z.array(offerInput).max(500) })),
    async handle(change, { params, body }) {
      await saveOffers(change, params.id, body.variations);
      const data = await presentOffers(change.db, params.id);
      await change.audit('product.credits_saved', `product:${params.id}`, data);
      return { data };
    },
  }),
];
