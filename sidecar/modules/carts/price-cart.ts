import { withoutRepeats } from '../../../shared/pricing/index.ts';
import type { Change } from '../../platform/context.ts';
import { customerWithEmail } from '../customers/index.ts';
import { ruleFeesFor } from '../fees/index.ts';
import { buyerEmailOf, type Calculation, chooseBillingEntity, type Pricer, priceTerms } from '../pricing/index.ts';
import { type Cart, holderOf } from './cart.ts';
import { describeCart, filterFees } from './filtered-fees.ts';
import { renewalOf } from './renewal.ts';

export const FEES_CALCULATED = 'cart.fees_calculated';

async function priceRenewal(change: Change, price: Pricer, cart: Cart, code: string, customerId?: number) {
  const { input, coupons } = await renewalOf(change, code, cart.input);
  const { terms } = await price(change, input, { holder: holderOf(cart), customerId });
  const added = terms.coupons.filter((coupon) => !coupons.some((kept) => kept.code === coupon.code));
  return priceTerms({ ...terms, coupons: [...coupons, ...added] });
}

/** Adds the fees of the rules, and then lets site code have its say. Gives the stored fees as that code left them. */
async function withDynamicFees(change: Change, cart: Cart, { terms, priced }: Calculation, customerId?: number) {
  const { email, user_id, payment_method, address, fees: stored = [] } = cart.input;
  const byRule = await ruleFeesFor(change, {
    ...{ currency: priced.currency, items: priced.lines, email, ...address },
    subtotal: BigInt(priced.subtotal),
    discount: BigInt(priced.coupon_discount_total + priced.manual_discount_total),
    payment_method: priced.total_amount > 0 ? (payment_method ?? undefined) : undefined,
    user_id: user_id ?? undefined,
  });
  const filtered = await filterFees(
    change,
    withoutRepeats([...stored, ...byRule]),
    describeCart(cart, priced, customerId),
  );
  return { stored: filtered.stored, ...priceTerms({ ...terms, fees: filtered.fees }) };
}

/** Prices the cart afresh and saves it. The caller holds its lock. */
export async function priceCart(change: Change, price: Pricer, given: Cart): Promise<Calculation> {
  const { db, now } = change;
  const email = await buyerEmailOf(db, given.input);
  const cart = { ...given, input: { ...given.input, email } };
  const { renews, locked, billing_entity } = cart.input;
  if (billing_entity) await chooseBillingEntity(db, billing_entity);
  const customerId = email ? (await customerWithEmail(db, email).executeTakeFirst())?.id : undefined;

  const plain = renews
    ? await priceRenewal(change, price, cart, renews, customerId)
    : await price(change, cart.input, { holder: holderOf(cart), customerId });
  const { stored, ...calculation } =
    renews || locked
      ? { ...plain, stored: withoutRepeats(cart.input.fees ?? []) }
      : await withDynamicFees(change, cart, plain, customerId);

  const { priced } = calculation;
  const input = { ...given.input, fees: stored };
  await db
    .updateTable('gh_carts')
    .set({ input: JSON.stringify(input), priced: JSON.stringify(priced), updated_at: now })
    .where('id', '=', cart.id)
    .execute();
  const described = describeCart({ ...cart, input: { ...input, email } }, priced, customerId);
  await change.publish(FEES_CALCULATED, { fees: priced.fees, cart: described });
  return calculation;
}
