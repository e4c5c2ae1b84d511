import { z } from 'zod';
import { dataOf, idParams, recordId, requiredText, wholeNumber } from '../../../shared/schemas.ts';
import { lockProduct, requireProduct } from '../../modules/catalog/index.ts';
import type { DataAccess } from '../../platform/context.ts';
import { invalidField, notFound } from '../../platform/errors.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { newestFirst, pageOf, pageQuery } from '../../platform/http/pagination.ts';
import { plainRoute, type Route, readRoute, writeRoute } from '../../platform/http/route.ts';
import type { Accounts } from './accounts.ts';
import { customerRoutes } from './checkout/customer-routes.ts';
import { channelsOf, checkoutInput, openCheckout, requireVariation } from './checkout/open-checkout.ts';
import { RESOLUTION_STEPS } from './checkout/resolve-account.ts';
import { takeTurn } from './inbox.ts';
import { selectPrices } from './prices.ts';
import { deliverUnmapped } from './sales/waiting.ts';
import { accountParams } from './webhook.ts';
import { stripeId } from './wire/fields.ts';

const accountView = z.object({
  name: z.string(),
  billing_entity: z.string(),
  currency: z.string().nullable(),
  country: z.string().nullable(),
  has_secret_key: z.boolean(),
  has_webhook_secret: z.boolean(),
  webhook_url: z.string(),
});

const priceParams = accountParams.extend({ price: stripeId });
const priceView = z.object({
  id: z.number(),
  account: z.string(),
  price: z.string(),
  product_id: z.number(),
  variation_id: z.number(),
  source: z.enum(['mapping', 'metadata']),
});

const priceRoutes = (accounts: Accounts): Route[] => [
  readRoute({
    path: '/v1/stripe/accounts/{account}/prices',
    summary: "List the products that an account's prices stand for",
    access: 'products:read',
    params: accountParams,
    query: pageQuery,
    response: pageOf(priceView),
    handle: ({ db }, { params, query }) =>
      newestFirst(selectPrices(db, accounts.require(params.account).name), query, (rows) => rows),
  }),
  writeRoute({
    method: 'PUT',
    path: '/v1/stripe/accounts/{account}/prices/{price}',
    summary: 'Map a price to a product, and deliver what was sold at it while unmapped',
    access: 'products:write',
    params: priceParams,
    body: jsonBody(z.strictObject({ product_id: recordId, variation_id: wholeNumber(0).default(0) })),
    response: dataOf(priceView),
    async handle(change, { params, body }) {
      const { db } = change;
      const { account, price } = params;
      await takeTurn(change, accounts, account);
      await requireVariation(db, body);
      const row = { account, price, ...body, source: 'mapping' } as const;
      await db.insertInto('gh_stripe_prices').values(row).onDuplicateKeyUpdate(row).execute();
      await change.audit('stripe.price_mapped', `product:${body.product_id}`, row);
      await deliverUnmapped(change, account, price);
      return { data: await selectPrices(db, account).where('price', '=', price).executeTakeFirstOrThrow() };
    },
  }),
  writeRoute({
    method: 'DELETE',
    path: '/v1/stripe/accounts/{account}/prices/{price}',
    summary: "Remove a price's mapping. What was delivered stays",
    access: 'products:write',
    params: priceParams,
    response: dataOf(priceView),
    async handle(change, { params: { account, price } }) {
      const row = await selectPrices(change.db, account).where('price', '=', price).executeTakeFirst();
      if (!row) throw notFound(`Price ${price}`);
      await change.db.deleteFrom('gh_stripe_prices').where('id', '=', row.id).execute();
      await change.audit('stripe.price_mapping_removed', `product:${row.product_id}`, { account, price });
      return { data: row };
    },
  }),
];

const channelsView = z.strictObject({
  accounts: z.array(requiredText(32).toLowerCase()).max(100).describe('Empty for all'),
});

const channelRoutes = (accounts: Accounts): Route[] => [
  readRoute({
    path: '/v1/products/{id}/stripe-channels',
    summary: 'Show the Stripe accounts that a product is sold through',
    access: 'products:read',
    params: idParams,
    response: dataOf(channelsView),
    handle: async ({ db }, { params }) => ({
      data: { accounts: await channelsOf(db, (await requireProduct(db, params.id)).id) },
    }),
  }),
  writeRoute({
    method: 'PUT',
    path: '/v1/products/{id}/stripe-channels',
    summary: 'Set the Stripe accounts that a product is sold through',
    access: 'products:write',
    params: idParams,
    body: jsonBody(channelsView),
    response: dataOf(channelsView),
    async handle(change, { params, body }) {
      const { db } = change;
      const { id: product_id } = await lockProduct(db, params.id);
      const unknown = body.accounts.find((name) => !accounts.all.some((account) => account.name === name));
      if (unknown) throw invalidField('accounts', `names ${unknown}, which is not configured`);
      await db.deleteFrom('gh_stripe_channels').where('product_id', '=', product_id).execute();
      for (const account of new Set(body.accounts))
        await db.insertInto('gh_stripe_channels').values({ product_id, account }).execute();
      await change.audit('stripe.channels_set', `product:${product_id}`, body);
      return { data: { accounts: await channelsOf(db, product_id) } };
    },
  }),
];

const sessionView = z.object({
  id: z.string(),
  url: z.string().nullable().describe('Where to send the buyer'),
  account: z.string(),
  billing_entity: z.string(),
  resolved_by: z.enum(RESOLUTION_STEPS),
  customer: z.string(),
  price: z.string(),
});

const headerText = (value: unknown) => String(value ?? '').trim() || undefined;

export const stripeRoutes = (accounts: Accounts, data: DataAccess): Route[] => [
  readRoute({
    path: '/v1/stripe/accounts',
    summary: 'List the configured Stripe accounts',
    access: 'orders:read',
    response: dataOf(z.array(accountView)),
    async handle(context) {
      const { url } = await context.site();
      const views = accounts.all.map(
        ({ name, billingEntity, currency = null, country = null, secretKey, webhookSecret }) => ({
          name,
          billing_entity: billingEntity,
          currency,
          country,
          has_secret_key: secretKey !== undefined,
          has_webhook_secret: webhookSecret !== undefined,
          webhook_url: `${url}/wp-json/middag-account/v1/webhooks/stripe/${name}`,
        }),
      );
      return { data: views };
    },
  }),
  ...priceRoutes(accounts),
  ...channelRoutes(accounts),
  ...customerRoutes(accounts),
  plainRoute({
    method: 'POST',
    path: '/v1/stripe/checkout-sessions',
    summary: 'Open a Checkout Session for a product, in the account that should bill the buyer',
    access: 'orders:write',
    body: jsonBody(checkoutInput),
    status: 201,
    response: dataOf(sessionView),
    async handle({ body, headers, actor }) {
      const input = { ...body, account: body.account ?? headerText(headers['x-middag-company']) };
      return {
        data: await openCheckout(data, accounts, input, {
          actor,
          idempotencyKey: headerText(headers['idempotency-key']),
        }),
      };
    },
  }),
];
