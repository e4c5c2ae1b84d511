import { z } from 'zod';
import { feeInput, pricedView, priceFields } from '../../../shared/pricing/index.ts';
import { recordId, requiredText, timestamp } from '../../../shared/schemas.ts';
import type { Db } from '../../platform/database/tables.ts';
import { notFound, Refusal } from '../../platform/errors.ts';
import { partyFields } from '../pricing/index.ts';

export const cartFields = priceFields.extend({
  ...partyFields.shape,
  user_id: recordId.nullish().describe("The buyer's WordPress user"),
  payment_method: requiredText(100).nullish().describe('For fee rules and filters'),
  locked: z.boolean().optional().describe('A locked cart has only its stored fees'),
  renews: requiredText(32).toUpperCase().nullish().describe("An entitlement's code. A renewal has no fees"),
});
export type CartInput = z.infer<typeof cartFields>;

export interface Cart {
  id: number;
  input: CartInput;
}

export const holderOf = ({ id }: Cart) => `cart:${id}`;

export const cartView = pricedView.extend({
  id: z.number(),
  input: z.record(z.string(), z.unknown()).describe('What has been set'),
  stored_fees: z.array(feeInput),
  order: z.string().nullable(),
  updated_at: timestamp,
});

const selectCart = (db: Db, id: number) => db.selectFrom('gh_carts').selectAll().where('id', '=', id);

export async function presentCart(db: Db, id: number): Promise<z.infer<typeof cartView>> {
  const row = await selectCart(db, id).executeTakeFirst();
  if (!row) throw notFound(`Cart ${id}`);
  const { fees: stored_fees = [], ...input } = JSON.parse(row.input);
  const updated_at = row.updated_at.toISOString();
  return { id, ...JSON.parse(row.priced), input, stored_fees, order: row.order_ref, updated_at };
}

export async function lockCart(db: Db, id: number): Promise<Cart & { orderRef: string | null }> {
  const row = await selectCart(db, id).forUpdate().executeTakeFirst();
  if (!row) throw notFound(`Cart ${id}`);
  return { id, input: JSON.parse(row.input), orderRef: row.order_ref };
}

export async function lockOpenCart(db: Db, id: number): Promise<Cart> {
  const cart = await lockCart(db, id);
  if (cart.orderRef) throw new Refusal(409, 'cart_ordered', `Cart ${id} has become order ${cart.orderRef}.`);
  return cart;
}
