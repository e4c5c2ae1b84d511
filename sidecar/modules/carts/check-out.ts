import { inWords } from '../../../shared/money.ts';
import type { Change } from '../../platform/context.ts';
import { invalidField, Refusal } from '../../platform/errors.ts';
import { placeOrder, settleIfFree } from '../billing/index.ts';
import { ensureCustomer } from '../customers/index.ts';
import type { Provisioner } from '../entitlements/index.ts';
import { buyerEmailOf, buyerOf, chooseBillingEntity, type Pricer, redeemCoupons, saveSheet } from '../pricing/index.ts';
import { holderOf, lockCart } from './cart.ts';
import { priceCart } from './price-cart.ts';
import { requireOnlyRenewal } from './renewal.ts';

export interface CartParts {
  price: Pricer;
  provisioners: Provisioner[];
}

/** Gives the order's reference. A cart has one order, however often this is asked. */
export async function checkOut(change: Change, { price, provisioners }: CartParts, id: number, expectedTotal?: number) {
  const { db } = change;
  const cart = await lockCart(db, id);
  if (cart.orderRef) return cart.orderRef;
  const { input } = cart;
  const email = await buyerEmailOf(db, input);
  if (!email) throw invalidField('email', 'must be set on the cart');
  if (input.lines.length === 0) throw invalidField('lines', 'must not be empty');
  const billing_entity = await chooseBillingEntity(db, input.billing_entity);

  const code = input.renews ?? undefined;
  if (code) await requireOnlyRenewal(db, code);
  const calculation = await priceCart(change, price, cart);
  const { total_amount, currency, lines } = calculation.priced;
  if (expectedTotal !== undefined && expectedTotal !== total_amount)
    throw new Refusal(409, 'total_changed', `The total is now ${inWords(total_amount, currency)}.`);

  const customerId = await ensureCustomer(change, { email, firstName: input.first_name, lastName: input.last_name });
  await redeemCoupons(change, input.coupons ?? [], { holder: holderOf(cart), customerId });
  const order_ref = await placeOrder(change, {
    origin: holderOf(cart),
    sheetId: await saveSheet(db, calculation),
    plan: lines.map(() => (code ? { continues: { kind: 'renewal', of: { code } } } : {})),
    renews: code,
    buyer: await buyerOf(db, customerId, input),
    customer_id: customerId,
    organization_id: input.organization_id ?? null,
    store_user_id: input.user_id ?? null,
    billing_entity,
  });
  await db.updateTable('gh_carts').set({ order_ref }).where('id', '=', id).execute();
  await settleIfFree(change, provisioners, order_ref);
  return order_ref;
}
