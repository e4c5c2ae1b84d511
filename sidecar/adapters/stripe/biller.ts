import type Stripe from 'stripe';
import type { SubscriptionEnd } from '../../modules/entitlements/index.ts';
import {
  type Biller,
  type BillerAnswer,
  findOrder,
  paymentRefsOfOrder,
  type RefundInstruction,
} from '../../modules/orders/index.ts';
import type { Db } from '../../platform/database/tables.ts';
import { Refusal } from '../../platform/errors.ts';
import { type Accounts, lastWord } from './accounts.ts';
import { chargeable, idIn } from './wire/fields.ts';

const refusal = (reason: string) => new Refusal(409, 'stripe_refused', reason);

async function accountNameOf(db: Db, ref: string): Promise<string> {
  for (const table of ['gh_stripe_sales', 'gh_stripe_invoices'] as const) {
    const row = await db.selectFrom(table).select('account').where('id', '=', idIn(ref)).executeTakeFirst();
    if (row) return row.account;
  }
  throw refusal(`No Stripe account has reported ${ref}.`);
}

async function paymentOf(db: Db, orderRef: string): Promise<{ payment_intent: string } | { charge: string }> {
  const order = await findOrder(db, orderRef);
  const refs = order ? await paymentRefsOfOrder(db, order.id) : [];
  const intents = refs.filter((ref) => ref.startsWith('pi_'));
  const [only, another] = intents.length > 0 ? intents : refs;
  if (!only) throw refusal(`No payment at Stripe is known for ${orderRef}.`);
  if (another) throw refusal(`${orderRef} was paid in several parts. Refund it in Stripe's Dashboard.`);
  return intents.length > 0 ? { payment_intent: only } : { charge: only };
}

/** Stripe may forget an idempotency key after a day, so an earlier attempt is also looked for by its metadata. */
async function refund(stripe: Stripe, db: Db, { id, orderRef, amount, currency }: RefundInstruction) {
  const payment = await paymentOf(db, orderRef);
  const earlier = await stripe.refunds.list({ ...payment, limit: 100 }).autoPagingToArray({ limit: 1000 });
  const made =
    earlier.find(({ metadata }) => metadata?.gatehouse_refund === id) ??
    (await stripe.refunds.create(
      { ...payment, amount: chargeable(amount, currency), metadata: { gatehouse_refund: id } },
      { idempotencyKey: `gatehouse-refund-${orderRef}-${id}` },
    ));
  if (made.status === 'failed' || made.status === 'canceled') {
    throw refusal(`Refund ${made.id} failed at Stripe: ${made.failure_reason ?? made.status}.`);
  }
  return { refundRef: made.id, movedMoney: true };
}

/** It asks only for what is not so already, which is safe to repeat at any later time. */
async function endSubscription(stripe: Stripe, request: { id: string; ref: string; when: SubscriptionEnd }) {
  const { when } = request;
  const { id, status, cancel_at, cancel_at_period_end } = await stripe.subscriptions.retrieve(idIn(request.ref));
  const options = { idempotencyKey: `gatehouse-end-${request.id}` };
  if (status === 'canceled' || status === 'incomplete_expired') {
    if (when === 'never') throw refusal(`Subscription ${id} has already ended.`);
  } else if (when === 'now') {
    await stripe.subscriptions.cancel(id, {}, options);
  } else if (cancel_at_period_end !== (when === 'period_end')) {
    await stripe.subscriptions.update(id, { cancel_at_period_end: when === 'period_end' }, options);
  } else if (when === 'never' && cancel_at) {
    await stripe.subscriptions.update(id, { cancel_at: '' }, options);
  }
  return {};
}

export function stripeBiller(accounts: Accounts): Biller {
  async function ask<Done>(db: Db, ref: string, call: (stripe: Stripe) => Promise<Done>): Promise<BillerAnswer<Done>> {
    try {
      return {
        outcome: 'done',
        ...(await call(await accounts.clientOf(accounts.require(await accountNameOf(db, ref))))),
      };
    } catch (error) {
      const reason = lastWord(error);
      if (!reason) throw error;
      return { outcome: 'refused', reason };
    }
  }
  return {
    refund: ({ db }, instruction) =>
      ask(db, instruction.paidBy ?? instruction.orderRef, (stripe) => refund(stripe, db, instruction)),
    endSubscription: ({ db }, request) => ask(db, request.ref, (stripe) => endSubscription(stripe, request)),
  };
}
