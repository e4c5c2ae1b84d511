import type Stripe from 'stripe';
import type { SubscriptionEnd } from '../../modules/entitlements/index.ts';
import { type Biller, findOrder, paymentRefsOfOrder, type RefundInstruction } from '../../modules/orders/index.ts';
import type { Db } from '../../platform/database/tables.ts';
import { type Accounts, doneOrRefused, refusal } from './accounts.ts';
import { dropPlannedChange } from './plans/schedule.ts';
import { retrieveSubscription } from './plans/standing.ts';
import { type PaymentKey, refundOnce } from './refund-once.ts';

async function paymentOf(db: Db, orderRef: string): Promise<PaymentKey> {
  const order = await findOrder(db, orderRef);
  const refs = order ? await paymentRefsOfOrder(db, order.id) : [];
  const intents = refs.filter((ref) => ref.startsWith('pi_'));
  const [only, another] = intents.length > 0 ? intents : refs;
  if (!only) throw refusal(`No payment at Stripe is known for ${orderRef}.`);
  if (another) throw refusal(`${orderRef} was paid in several parts. Refund it in Stripe's Dashboard.`);
  return intents.length > 0 ? { payment_intent: only } : { charge: only };
}

async function refund(stripe: Stripe, db: Db, { id, orderRef, amount, currency }: RefundInstruction) {
  const payment = await paymentOf(db, orderRef);
  return { refundRef: await refundOnce(stripe, payment, { id, of: orderRef, amount, currency }), movedMoney: true };
}

/** It asks only for what is not so already, which is safe to repeat at any later time. */
async function endSubscription(stripe: Stripe, request: { id: string; ref: string; when: SubscriptionEnd }) {
  const { when } = request;
  const subscription = await retrieveSubscription(stripe, request.ref);
  const { id, status, cancel_at, cancel_at_period_end } = subscription;
  const options = { idempotencyKey: `gatehouse-end-${request.id}` };
  if (status === 'canceled' || status === 'incomplete_expired') {
    if (when === 'never') throw refusal(`Subscription ${id} has already ended.`);
  } else if (when === 'now') {
    await stripe.subscriptions.cancel(id, {}, options);
  } else if (cancel_at_period_end !== (when === 'period_end')) {
    // Stripe lets no end be set while a schedule manages the subscription.
    await dropPlannedChange(stripe, subscription);
    await stripe.subscriptions.update(id, { cancel_at_period_end: when === 'period_end' }, options);
  } else if (when === 'never' && cancel_at) {
    await stripe.subscriptions.update(id, { cancel_at: '' }, options);
  }
  return {};
}

export function stripeBiller(accounts: Accounts): Biller {
  const ask = <Done>(db: Db, ref: string, call: (stripe: Stripe) => Promise<Done>) =>
    doneOrRefused(async () => call(await accounts.clientFor(db, ref)));
  return {
    refund: ({ db }, instruction) =>
      ask(db, instruction.paidBy ?? instruction.orderRef, (stripe) => refund(stripe, db, instruction)),
    endSubscription: ({ db }, request) => ask(db, request.ref, (stripe) => endSubscription(stripe, request)),
  };
}
