import { z } from 'zod';
import { type Fee, feeInput, feeKey, MAX_FEES, minorUnits, withoutRepeats } from '../../../shared/pricing/index.ts';
import { dataOf, idParams, requiredText } from '../../../shared/schemas.ts';
import type { Change } from '../../platform/context.ts';
import { insertedId } from '../../platform/database/insert.ts';
import { invalidField, notFound } from '../../platform/errors.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { type Route, readRoute, writeRoute } from '../../platform/http/route.ts';
import { ownOrderView, presentOwnOrder } from '../billing/index.ts';
import { type CartInput, cartFields, cartView, lockOpenCart, presentCart } from './cart.ts';
import { type CartParts, checkOut } from './check-out.ts';
import { priceCart } from './price-cart.ts';

const source = requiredText(100);

function withFee(fees: Fee[], fee: Fee): Fee[] {
  const all = withoutRepeats([...fees, fee]);
  if (all.length > MAX_FEES) throw invalidField('key', `would be more than a cart's ${MAX_FEES} stored fees`);
  return all;
}

function withoutKey(fees: Fee[], key: string, from: string | undefined): Fee[] {
  const kept = fees.filter((fee) => fee.key !== key || (from !== undefined && fee.source !== from));
  if (kept.length === fees.length) throw notFound(`A stored fee ${key}`);
  return kept;
}

export function cartRoutes(parts: CartParts): Route[] {
  const writing = { access: 'orders:write', response: dataOf(cartView) } as const;

  async function edit(change: Change, id: number, changesTo: (storedFees: Fee[]) => Partial<CartInput>) {
    const { input } = await lockOpenCart(change.db, id);
    await priceCart(change, parts.price, { id, input: { ...input, ...changesTo(input.fees ?? []) } });
    return { data: await presentCart(change.db, id) };
  }

  return [
    writeRoute({
      ...writing,
      method: 'POST',
      path: '/v1/carts',
      summary: 'Start a cart',
      status: 201,
      body: jsonBody(cartFields),
      async handle(change, { body }) {
        const empty = { input: '{}', priced: '{}', updated_at: change.now };
        return edit(change, await insertedId(change.db.insertInto('gh_carts').values(empty)), () => body);
      },
    }),
    readRoute({
      path: '/v1/carts/{id}',
      summary: 'Show a cart as it was last priced',
      access: 'orders:read',
      params: idParams,
      response: dataOf(cartView),
      handle: async ({ db }, { params }) => ({ data: await presentCart(db, params.id) }),
    }),
    writeRoute({
      ...writing,
      method: 'PATCH',
      path: '/v1/carts/{id}',
      summary: 'Change a cart, and price it afresh',
      params: idParams,
      body: jsonBody(cartFields.partial()),
      handle: (change, { params, body }) => edit(change, params.id, () => body),
    }),
    writeRoute({
      ...writing,
      method: 'DELETE',
      path: '/v1/carts/{id}',
      summary: 'Delete a cart that has no order',
      params: idParams,
      async handle({ db }, { params: { id } }) {
        await lockOpenCart(db, id);
        const data = await presentCart(db, id);
        await db.deleteFrom('gh_carts').where('id', '=', id).execute();
        return { data };
      },
    }),
    writeRoute({
      ...writing,
      method: 'POST',
      path: '/v1/carts/{id}/fees',
      summary: 'Store a fee on a cart, in place of one with the same source and key',
      params: idParams,
      body: jsonBody(feeInput),
      handle: (change, { params, body }) => edit(change, params.id, (fees) => ({ fees: withFee(fees, body) })),
    }),
    writeRoute({
      ...writing,
      method: 'DELETE',
      path: '/v1/carts/{id}/fees/{key}',
      summary: 'Remove the stored fees with a key, from one source or from all',
      params: idParams.extend({ key: feeKey }),
      query: z.strictObject({ source: source.optional() }),
      handle: (change, { params: { id, key }, query }) =>
        edit(change, id, (fees) => ({ fees: withoutKey(fees, key, query.source) })),
    }),
    writeRoute({
      ...writing,
      method: 'DELETE',
      path: '/v1/carts/{id}/fees',
      summary: "Remove all of one source's stored fees",
      params: idParams,
      query: z.strictObject({ source }),
      handle: (change, { params, query }) =>
        edit(change, params.id, (fees) => ({ fees: fees.filter((fee) => fee.source !== query.source) })),
    }),
    writeRoute({
      method: 'POST',
      path: '/v1/carts/{id}/checkout',
      summary: 'Price a cart once more, and make its order',
      access: 'orders:write',
      params: idParams,
      body: jsonBody(z.strictObject({ expected_total: minorUnits(0).optional().describe('What the buyer was shown') })),
      response: dataOf(ownOrderView),
      handle: async (change, { params, body }) => ({
        data: await presentOwnOrder(change.db, await checkOut(change, parts, params.id, body.expected_total)),
      }),
    }),
  ];
}
