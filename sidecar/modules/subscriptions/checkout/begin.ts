import type { Change } from '../../../platform/context.ts';
import { randomHex } from '../../../platform/crypto.ts';
import { insertedId } from '../../../platform/database/insert.ts';
import { invalidField, Refusal } from '../../../platform/errors.ts';
import { type NewAttempt, storeAttempts, urgeAttempt } from '../../gateways/index.ts';
import { priceTerms, redeemCoupons, releaseCoupons } from '../../pricing/index.ts';
import { payerOf } from '../bills/collect.ts';
import { leastChargeAt, type Parts, requireGateway } from '../parts.ts';
import { waivingCrumbs } from '../price-plan.ts';
import { completeCheckout, FOR_CHECKOUT, holderOfCoupons, isPaidAtOnce, selectCheckouts } from './complete.ts';
import type { Draft } from './draft.ts';

const MAX_OPEN_CHECKOUTS = 20;

const openCheckoutsOf = ({ db }: Change, customerId: number) =>
  selectCheckouts(db).where('customer_id', '=', customerId).where('state', '=', 'open').execute();

/** A buyer who went back and begins again must find their coupon unused, and must get neither their trial nor one of `rivals` twice. */
export async function dropAbandoned(
  change: Change,
  customerId: number,
  codes: string[],
  trialKey: string,
  rivals: string[] = [],
) {
  for (const checkout of await openCheckoutsOf(change, customerId)) {
    const { method, setup, sold }: Draft = JSON.parse(checkout.draft);
    const isRival =
      rivals.includes(sold.price) ||
      setup.trial?.of === trialKey ||
      setup.coupons.some(({ code }) => codes.includes(code));
    if (method || !isRival || checkout.attempt_id === null) continue;
    await urgeAttempt(change, checkout.attempt_id, 'withdraw');
    await releaseCoupons(change.db, holderOfCoupons(checkout));
  }
}

/** With `returnUrl`, the buyer is there to enter a card. Undefined when nothing need happen at a gateway. */
function paymentFor(draft: Draft, returnUrl: string | undefined): NewAttempt['payment'] | undefined {
  const { setup, sold, method, interval, holder, terms, trialNeedsCard } = draft;
  const amount = isPaidAtOnce(draft) ? BigInt(priceTerms(terms).priced.total_amount) : 0n;
  const payment = { amount, currency: holder.currency, description: sold.title, buyer: payerOf(setup) };
  if (method) return amount > 0n ? { ...payment, kind: 'charge', method, isHeld: false } : undefined;

  const willCost = interval !== null && setup.collection === 'automatic' && sold.unit_amount > 0;
  if (amount === 0n && !(willCost && (!setup.trial || trialNeedsCard))) return undefined;
  if (!returnUrl) throw invalidField('payment_method', 'is required, unless collection_method is SEND_INVOICE');
  return { ...payment, kind: 'page', returnUrl, savesCard: interval !== null };
}

/** Gives the checkout's id. One that needs no gateway is complete at once. */
export async function beginCheckout(change: Change, parts: Parts, agreed: Draft, returnTo?: (token: string) => string) {
  const { db, now } = change;
  const { holder, setup, gateway } = agreed;
  const { customer_id } = holder;
  if (returnTo && (await openCheckoutsOf(change, customer_id)).length >= MAX_OPEN_CHECKOUTS)
    throw new Refusal(
      429,
      'too_many_checkouts',
      'Too many payments were begun with this address. Try again in an hour.',
    );
  const least = leastChargeAt(parts, gateway, holder.currency);
  const draft = { ...agreed, terms: waivingCrumbs(agreed.terms, priceTerms(agreed.terms).priced.total_amount, least) };
  const row = {
    token: randomHex(16),
    state: 'open' as const,
    customer_id,
    draft: JSON.stringify(draft),
    created_at: now,
  };
  const id = await insertedId(db.insertInto('gh_checkouts').values(row));
  await redeemCoupons(
    change,
    setup.coupons.map(({ code }) => code),
    { holder: holderOfCoupons({ id }), customerId: customer_id },
  );

  const payment = paymentFor(draft, returnTo?.(row.token));
  if (payment) {
    const { name } = requireGateway(parts, gateway, holder);
    const [attempt_id] = await storeAttempts(change, [
      { gateway: name, purpose: FOR_CHECKOUT, subjectId: id, payment },
    ]);
    await db.updateTable('gh_checkouts').set({ attempt_id }).where('id', '=', id).execute();
  } else await completeCheckout(change, parts, id, draft, { paidAt: now });
  return id;
}
