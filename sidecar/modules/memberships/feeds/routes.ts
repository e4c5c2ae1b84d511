import { z } from 'zod';
import { dataOf, idParams, recordId, requiredText, timestamp, wholeNumber } from '../../../../shared/schemas.ts';
import type { Change } from '../../../platform/context.ts';
import { insertedId } from '../../../platform/database/insert.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { invalidField, notFound, Refusal } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { newestFirst, pageOf, pageQuery } from '../../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { type BundleItem, classifyUnmapped, findProduct } from '../../catalog/index.ts';
import { APPLY_FEED } from '../events.ts';
import type { Item } from '../grants/source.ts';
import { markOffersStale } from '../groups/queries.ts';
import { findPlan, lockPlan } from '../plans/queries.ts';
import { termEnd } from '../plans/term.ts';
import type { Feed } from '../tables.ts';
import { DEFAULT_OPTIONS, type FeedOptions, feedOptions, optionsOf } from './options.ts';
import { selectFeeds } from './queries.ts';

export type FindPrice = (db: Db, id: string) => Promise<BundleItem | undefined>;

const target = z.strictObject({
  plan_id: recordId,
  product_id: recordId.optional(),
  variation_id: wholeNumber(0).nullish().describe('Default: every variation'),
  price: requiredText(32).optional().describe('One of our own prices, in place of a product'),
});

const feedView = z.object({
  id: z.number(),
  plan_id: z.number(),
  product_id: z.number(),
  variation_id: z.number().nullable(),
  price: z.string().nullable(),
  ...feedOptions.shape,
  created_at: timestamp,
});

const present = ({ options, ...feed }: Feed) => ({
  ...feed,
  ...optionsOf({ ...feed, options }),
  created_at: feed.created_at.toISOString(),
});

async function requireFeed(db: Db, id: number): Promise<Feed> {
  const feed = await selectFeeds(db).where('id', '=', id).executeTakeFirst();
  if (!feed) throw notFound(`Feed ${id}`);
  return feed;
}

async function checkedOptions({ now, site }: Change, options: FeedOptions): Promise<string> {
  for (const [mode, field] of [
    ['fixed_duration', 'validity_days'],
    ['anchor_billing', 'billing_anchor_day'],
  ] as const) {
    if (options.validity_mode === mode && !options[field])
      throw invalidField(field, `is required when validity_mode is ${mode}`);
    if (options.validity_mode !== mode && options[field])
      throw invalidField(field, `must be null unless validity_mode is ${mode}`);
  }
  // Refuses a date that cannot be read.
  termEnd(options.membership_term, now.getTime(), (await site()).timeZone);
  return JSON.stringify(options);
}

async function itemOf(
  db: Db,
  findPrice: FindPrice,
  { product_id, variation_id = null, price }: z.infer<typeof target>,
): Promise<Item> {
  if (!product_id === !price) throw invalidField('product_id', 'is required, or price in its place');
  if (price) {
    const sold = await findPrice(db, price);
    if (!sold) throw invalidField('price', 'is not a known price');
    if (variation_id !== null) throw invalidField('variation_id', 'needs a product_id');
    return { product_id: sold.product_id, variation_id, price };
  }
  const product = await findProduct(db, product_id as number);
  if (!product) throw invalidField('product_id', `is not a known product; add it with PUT /v1/products/${product_id}`);
  const ids = product.variations.map(({ id }) => id);
  if (variation_id !== null && !ids.includes(variation_id))
    throw invalidField('variation_id', `must be a variation of product ${product.id}: ${ids.join(', ')}`);
  return { product_id: product.id, variation_id, price: null };
}

async function addFeed(change: Change, plan_id: number, item: Item, options: string): Promise<number> {
  const { db, now } = change;
  if (!(await findPlan(db, plan_id))) throw invalidField('plan_id', 'is not a known plan');
  await lockPlan(db, plan_id);
  const others = await selectFeeds(db)
    .where('plan_id', '=', plan_id)
    .where('product_id', '=', item.product_id)
    .execute();
  const twin = others.find(({ variation_id, price }) => variation_id === item.variation_id && price === item.price);
  if (twin) throw new Refusal(409, 'feed_exists', `Feed ${twin.id} already links these.`);
  const product = await findProduct(db, item.product_id);
  if (product?.ignored)
    throw invalidField(item.price ? 'price' : 'product_id', 'is of an ignored product, whose orders give nothing');
  const id = await insertedId(db.insertInto('gh_feeds').values({ ...item, plan_id, options, created_at: now }));
  if (product) await classifyUnmapped(change, product, 'ORD');
  await markOffersStale(change);
  await change.audit('feed.created', `feed:${id}`, { ...item, plan_id });
  return id;
}

export function feedRoutes(findPrice: FindPrice): Route[] {
  const write = { access: 'memberships:write', response: dataOf(feedView) } as const;
  return [
    readRoute({
      path: '/v1/feeds',
      summary: 'List the feeds that link products and prices to plans',
      access: 'memberships:read',
      query: pageQuery.extend({
        plan_id: recordId.optional(),
        product_id: recordId.optional(),
        price: requiredText(32).optional(),
      }),
      response: pageOf(feedView),
      handle({ db }, { query }) {
        const { limit: _limit, cursor: _cursor, ...filters } = query;
        return newestFirst(
          selectFeeds(db).where((eb) => eb.and(filters)),
          query,
          (rows) => rows.map(present),
        );
      },
    }),
    writeRoute({
      ...write,
      method: 'POST',
      path: '/v1/feeds',
      summary: 'Make a product or a price give a plan',
      status: 201,
      body: jsonBody(target.extend(feedOptions.partial().shape)),
      async handle(change, { body }) {
        const { plan_id, product_id: _product, variation_id: _variation, price: _price, ...given } = body;
        const options = await checkedOptions(change, { ...DEFAULT_OPTIONS, ...given });
        const id = await addFeed(change, plan_id, await itemOf(change.db, findPrice, body), options);
        return { data: present(await requireFeed(change.db, id)) };
      },
    }),
    writeRoute({
      ...write,
      method: 'PUT',
      path: '/v1/feeds/{id}',
      summary: "Change a feed's options, for sales from now on",
      params: idParams,
      body: jsonBody(feedOptions.partial()),
      async handle(change, { params: { id }, body }) {
        const feed = await requireFeed(change.db, id);
        const options = await checkedOptions(change, { ...optionsOf(feed), ...body });
        await change.db.updateTable('gh_feeds').set({ options }).where('id', '=', id).execute();
        await markOffersStale(change);
        await change.audit('feed.updated', `feed:${id}`, body);
        return { data: present({ ...feed, options }) };
      },
    }),
    writeRoute({
      ...write,
      method: 'DELETE',
      path: '/v1/feeds/{id}',
      summary: 'Delete a feed. What it has given runs on',
      params: idParams,
      async handle(change, { params: { id } }) {
        const { db, audit } = change;
        const feed = await requireFeed(db, id);
        await db.deleteFrom('gh_feeds').where('id', '=', id).execute();
        await markOffersStale(change);
        await audit('feed.deleted', `feed:${id}`);
        return { data: present(feed) };
      },
    }),
    writeRoute({
      ...write,
      method: 'POST',
      path: '/v1/feeds/{id}/backfill',
      summary: "Give a feed's plan to those who bought before it existed",
      params: idParams,
      body: jsonBody(
        z.strictObject({ notify: z.boolean().default(false).describe('Whether they are mailed, and actions fire') }),
      ),
      async handle({ db, audit, schedule }, { params: { id }, body }) {
        const feed = await requireFeed(db, id);
        await schedule(APPLY_FEED, { feed_id: id, is_silent: !body.notify });
        await audit('feed.backfill_requested', `feed:${id}`, body);
        return { data: present(feed) };
      },
    }),
  ];
}
