import { z } from 'zod';
import { dataOf, recordId, requiredText, text, timestamp, wholeNumber } from '../../../../shared/schemas.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { type Route, writeRoute } from '../../../platform/http/route.ts';
import { assetCode } from '../../ledger/index.ts';
import { holdAtCheckout, spendableAt } from './checkout.ts';

const orderRef = requiredText(100);

const basket = z.strictObject({
  user: z.strictObject({
    id: recordId,
    email: text(254)
      .nullable()
      .transform((email) => email ?? undefined)
      .describe('Only when it is proven'),
  }),
  currency: assetCode,
  items: z.array(z.strictObject({ product_id: wholeNumber(0), variation_id: wholeNumber(0) })).max(5000),
});

const fromPlugin = { method: 'POST', access: 'plugin:write' } as const;

export const checkoutRoutes: Route[] = [
  writeRoute({
    ...fromPlugin,
    path: '/v1/plugin/credit-offer',
    summary: 'Say how much wallet credit a shopper can spend',
    body: jsonBody(basket.extend({ order: orderRef.nullish() })),
    response: dataOf(z.object({ spendable: z.string() })),
    handle: async (change, { body }) => ({ data: { spendable: await spendableAt(change, body) } }),
  }),
  writeRoute({
    ...fromPlugin,
    path: '/v1/plugin/credit-hold',
    summary: 'Hold the wallet credit that an order uses',
    body: jsonBody(basket.extend({ order: orderRef, amount: text(40), at: timestamp })),
    response: dataOf(z.object({ held: z.string() })),
    async handle(change, { body }) {
      await holdAtCheckout(change, body, body.amount, new Date(body.at));
      return { data: { held: body.amount } };
    },
  }),
];
