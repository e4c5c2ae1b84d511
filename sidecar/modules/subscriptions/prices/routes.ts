import { z } from 'zod';
import { PERIOD_UNITS } from '../../../../shared/calendar.ts';
import { formatMinorUnits } from '../../../../shared/money.ts';
import { currency, minorUnits } from '../../../../shared/pricing/index.ts';
import { dataOf, recordId, requiredText, timestamp, wholeNumber } from '../../../../shared/schemas.ts';
import type { Change, Context, Site } from '../../../platform/context.ts';
import { randomHex } from '../../../platform/crypto.ts';
import { invalidField, notFound } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { newestBy, pageOf, pageQuery } from '../../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { findProduct } from '../../catalog/index.ts';
import { markOffersStale } from '../../memberships/index.ts';
import { billingEntityId, checkRates, chooseBillingEntity, type Pricer } from '../../pricing/index.ts';
import { buyUrl } from '../links/urls.ts';
import type { Price } from '../tables.ts';
import { findPrice, optionsOf, priceOptions, selectPrices } from './price.ts';

const LONGEST_INTERVAL = { day: 3650, week: 520, month: 120, year: 10 };

const editable = priceOptions.extend({
  title: requiredText(255).optional().describe("Default: the product's"),
  amount: minorUnits(0).optional(),
  billing_entity: billingEntityId.nullish(),
  active: z.boolean().optional().describe('Whether it can be bought. Its subscriptions run on either way'),
});

const priceInput = editable.extend({
  amount: minorUnits(0),
  currency,
  interval: z.enum(PERIOD_UNITS).nullish().describe('Left out for a one-time price'),
  interval_count: wholeNumber(1).optional(),
  product_id: recordId.optional(),
  variation_id: wholeNumber(0).optional(),
});

const priceView = z.object({
  id: z.string(),
  title: z.string(),
  amount: z.number().describe('Minor units'),
  currency: z.string(),
  interval: z.enum(PERIOD_UNITS).nullable(),
  interval_count: z.number().nullable(),
  product_id: z.number().nullable(),
  variation_id: z.number(),
  billing_entity: z.string().nullable(),
  active: z.boolean(),
  trial_days: z.union([z.number(), z.literal('policy')]).default(0),
  discount_phase: z.object({ amount: z.number(), intervals: z.number() }).nullable().default(null),
  cycles: z.number().nullable().default(null),
  tax_mode: z.string().default('exclusive'),
  tax_rate_ids: z.array(z.number()).nullable().default(null),
  checkout_url: z.string(),
  created_at: timestamp,
});

const presentPrice = (site: Site, price: Price) =>
  priceView.parse({
    ...price,
    ...optionsOf(price),
    amount: Number(price.amount),
    interval: price.interval_unit,
    interval_count: price.interval_unit && price.interval_count,
    product_id: price.product_id || null,
    active: Boolean(price.is_active),
    checkout_url: buyUrl(site, price),
    created_at: price.created_at.toISOString(),
  });

async function showPrice({ db, site }: Context, id: string) {
  const price = await findPrice(db, id);
  if (!price) throw notFound(`Price ${id}`);
  return { data: presentPrice(await site(), price) };
}

function checkOptions(options: z.infer<typeof priceOptions>, amount: number, isRecurring: boolean) {
  const misplaced = (['trial_days', 'discount_phase', 'cycles'] as const).find((field) => options[field]);
  if (misplaced && !isRecurring) throw invalidField(misplaced, 'needs an interval');
  if ((options.discount_phase?.amount ?? 0) > amount)
    throw invalidField('discount_phase.amount', `must be at most ${amount}`);
}

async function describeItem(context: Context, price: Pricer, input: z.infer<typeof priceInput>) {
  const { product_id, variation_id, title, interval } = input;
  if (!product_id) {
    if (variation_id) throw invalidField('variation_id', 'needs a product_id');
    return { product_id: 0, variation_id: 0, title: title ?? (interval ? 'Subscription' : 'Purchase') };
  }
  const ids = (await findProduct(context.db, product_id))?.variations.map(({ id }) => id);
  if (!ids) throw invalidField('product_id', 'is not a known product');
  if (variation_id === undefined ? ids.length !== 1 : !ids.includes(variation_id))
    throw invalidField('variation_id', `must be one of ${ids.join(', ')}`);
  const unit_price = formatMinorUnits(BigInt(input.amount), input.currency);
  const line = { product_id, variation_id, title, unit_price, quantity: '1', description: '', taxable: true };
  const [item] = (await price(context, { currency: input.currency, lines: [line] })).terms.lines;
  return { product_id, variation_id: item?.variation_id ?? 0, title: item?.title ?? '' };
}

async function addPrice(change: Change, price: Pricer, input: z.infer<typeof priceInput>): Promise<string> {
  const { db, now } = change;
  const { amount, interval = null, interval_count = 1, active = true } = input;
  if (!interval && input.interval_count) throw invalidField('interval_count', 'needs an interval');
  if (interval && interval_count > LONGEST_INTERVAL[interval])
    throw invalidField('interval_count', `must be at most ${LONGEST_INTERVAL[interval]}`);
  const options = z.object(priceOptions.shape).parse(input);
  checkOptions(options, amount, interval !== null);
  await checkRates(db, input);
  const row = {
    ...{ id: `price_${randomHex(10)}`, token: randomHex(16), ...(await describeItem(change, price, input)) },
    ...{ amount: BigInt(amount), currency: input.currency, interval_unit: interval, interval_count },
    billing_entity: await chooseBillingEntity(db, input.billing_entity),
    ...{ is_active: Number(active), options: JSON.stringify(options), created_at: now },
  };
  await db.insertInto('gh_prices').values(row).execute();
  await markOffersStale(change);
  await change.audit('price.created', `price:${row.id}`, { amount, currency: row.currency });
  return row.id;
}

async function editPrice(change: Change, id: string, input: z.infer<typeof editable>): Promise<void> {
  const { db } = change;
  const price = await selectPrices(db).where('id', '=', id).forUpdate().executeTakeFirst();
  if (!price) throw notFound(`Price ${id}`);
  const {
    title = price.title,
    amount = Number(price.amount),
    active = Boolean(price.is_active),
    billing_entity,
    ...edited
  } = input;
  const options = { ...optionsOf(price), ...edited };
  checkOptions(options, amount, price.interval_unit !== null);
  await checkRates(db, edited);
  const columns = { title, amount: BigInt(amount), is_active: Number(active), options: JSON.stringify(options) };
  const seller = billing_entity === undefined ? undefined : await chooseBillingEntity(db, billing_entity);
  await db
    .updateTable('gh_prices')
    .set({ ...columns, billing_entity: seller })
    .where('id', '=', id)
    .execute();
  await markOffersStale(change);
  await change.audit('price.updated', `price:${id}`, input);
}

const params = z.object({ id: requiredText(100) });

export const priceRoutes = (price: Pricer): Route[] => [
  writeRoute({
    method: 'POST',
    path: '/v1/prices',
    summary: 'Add a one-time or recurring price, with its checkout link',
    access: 'pricing:write',
    status: 201,
    body: jsonBody(priceInput),
    response: dataOf(priceView),
    handle: async (change, { body }) => showPrice(change, await addPrice(change, price, body)),
  }),
  readRoute({
    path: '/v1/prices',
    summary: 'List the prices',
    access: 'pricing:read',
    query: pageQuery.extend({ product_id: recordId.optional() }),
    response: pageOf(priceView),
    async handle({ db, site }, { query }) {
      const shop = await site();
      const prices = query.product_id ? selectPrices(db).where('product_id', '=', query.product_id) : selectPrices(db);
      return newestBy('seq')(prices, query, (rows) => rows.map((row) => presentPrice(shop, row)));
    },
  }),
  readRoute({
    path: '/v1/prices/{id}',
    summary: 'Show a price',
    access: 'pricing:read',
    params,
    response: dataOf(priceView),
    handle: (context, input) => showPrice(context, input.params.id),
  }),
  writeRoute({
    method: 'PUT',
    path: '/v1/prices/{id}',
    summary: 'Change what is given of a price',
    access: 'pricing:write',
    params,
    body: jsonBody(editable),
    response: dataOf(priceView),
    async handle(change, { params: { id }, body }) {
      await editPrice(change, id, body);
      return showPrice(change, id);
    },
  }),
];
