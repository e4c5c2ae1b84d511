import { createHmac } from 'node:crypto';
import { expect } from 'vitest';
import { http } from './client.ts';

export const unix = (instant) => Date.parse(instant) / 1000;

export const START = '2026-12-21T10:00:00Z';

let lastId = 0;
export const newId = (prefix) => `${prefix}_t${++lastId}`;

export const event = (type, object, at = START, previous_attributes = undefined) => ({
  id: newId('evt'),
  object: 'event',
  type,
  created: unix(at),
  data: { object, previous_attributes },
});

/** Stripe indents its JSON, so a signature fails if anything on the way writes it out again. */
export function signedByStripe(payload, secret, ageSeconds = 0) {
  const body = typeof payload === 'string' ? payload : JSON.stringify(payload, null, 2);
  const time = Math.floor(Date.now() / 1000) - ageSeconds;
  const signature = createHmac('sha256', secret).update(`${time}.${body}`).digest('hex');
  return {
    body,
    headers: { 'Content-Type': 'application/json; charset=utf-8', 'Stripe-Signature': `t=${time},v1=${signature}` },
  };
}

/** Delivers events to an account whose secret is `whsec_` and its name, and checks that each was applied. */
export const sender =
  (sidecar, account = 'llc') =>
  async (...events) => {
    for (const payload of events) {
      const answer = await http(
        'POST',
        `${sidecar.url}/v1/webhooks/stripe/${account}`,
        signedByStripe(payload, `whsec_${account}`),
      );
      expect(answer.body).toEqual({ data: { status: 'received' } });
    }
    const failed = sidecar.db.selectFrom('gh_inbox').select('last_error').where('last_error', 'is not', null);
    expect(await failed.execute()).toEqual([]);
  };

/** The events that one card payment can cause. */
export function payment({ amount = 4900, currency = 'usd', metadata = {} } = {}) {
  const [intent, charge, disputeId] = ['pi', 'ch', 'dp'].map(newId);
  const common = { amount, currency, metadata };
  return {
    intent,
    charge,
    succeeded: (at) => event('payment_intent.succeeded', { ...common, id: intent, latest_charge: charge }, at),
    failed: (message) =>
      event('payment_intent.payment_failed', { ...common, id: intent, last_payment_error: { message } }),
    refunded: (amount_refunded = amount, fields = {}) =>
      event('charge.refunded', {
        ...common,
        id: charge,
        payment_intent: intent,
        amount_refunded,
        refunded: amount_refunded === amount,
        ...fields,
      }),
    dispute: (step, status, at = START, fields = {}) =>
      event(
        `charge.dispute.${step}`,
        {
          id: disputeId,
          amount,
          currency,
          charge,
          payment_intent: intent,
          status,
          reason: 'fraudulent',
          created: unix(START),
          ...fields,
        },
        at,
      ),
  };
}

export const session = (fields) => ({
  id: newId('cs'),
  mode: 'payment',
  payment_status: 'paid',
  currency: 'usd',
  amount_total: 4900,
  customer_details: { email: 'ana@example.com', name: 'Ana de Souza' },
  metadata: {},
  ...fields,
});

/** The start of the monthly period with this number. Period 0 begins at START. */
export const month = (number) => new Date(Date.UTC(2026, 11 + number, 21, 10)).toISOString();

/** The events of one monthly subscription, in the `old` shapes or in those of 2025-03-31 and later. */
export function subscription(shape, { price, metadata = {}, priceMetadata = {} }) {
  const id = newId('sub');
  const isOld = shape === 'old';
  const periodOf = (number) => ({ start: unix(month(number)), end: unix(month(number + 1)) });
  const priceOf = (priceId) => ({
    id: priceId,
    unit_amount: 4900,
    metadata: priceMetadata,
    recurring: { interval: 'month', interval_count: 1 },
  });

  function report(step, { period = 0, at = month(period), price: billed = price, previous, ...fields } = {}) {
    const { start, end } = periodOf(period);
    const dates = { current_period_start: start, current_period_end: end };
    const items = { data: [{ price: priceOf(billed), quantity: 1, ...(!isOld && dates) }] };
    return event(
      `customer.subscription.${step}`,
      { id, status: 'active', items, metadata, ...(isOld && dates), ...fields },
      at,
      previous,
    );
  }

  const line = (period, { price: billed = price, proration = false, amount = 4900, ...fields }) => ({
    amount,
    quantity: 1,
    description: '1 × Pro (at $49.00 / month)',
    period: periodOf(period),
    ...(isOld
      ? { type: 'subscription', price: priceOf(billed), proration }
      : { pricing: { price_details: { price: billed } }, parent: { subscription_item_details: { proration } } }),
    ...fields,
  });

  function invoice(period, { lines = [{}], ...more } = {}) {
    const paying = payment();
    const object = {
      id: newId('in'),
      billing_reason: period === 0 ? 'subscription_create' : 'subscription_cycle',
      created: unix(month(period)),
      currency: 'usd',
      total: 4900,
      customer_email: 'ana@example.com',
      lines: { data: lines.map((fields) => line(period, fields)) },
      ...(isOld
        ? { subscription: id, subscription_details: { metadata }, payment_intent: paying.intent }
        : { parent: { subscription_details: { subscription: id, metadata } } }),
      ...more,
    };
    const paidBy = { invoice: object.id, status: 'paid', payment: { payment_intent: paying.intent } };
    return {
      ...paying,
      id: object.id,
      paidBy,
      retryPlanned: (attempt_count, at, next) =>
        event('invoice.updated', { ...object, attempt_count, next_payment_attempt: unix(next) }, at),
      paid: (at = month(period)) => [
        event('invoice.paid', { ...object, amount_paid: 4900, status_transitions: { paid_at: unix(at) } }, at),
        ...(isOld ? [] : [event('invoice_payment.paid', paidBy, at)]),
      ],
      failed: (attempt_count, at, next) =>
        event(
          'invoice.payment_failed',
          { ...object, attempt_count, next_payment_attempt: next ? unix(next) : null },
          at,
        ),
    };
  }

  const checkout = (fields) =>
    event('checkout.session.completed', session({ mode: 'subscription', subscription: id, ...fields }));
  return { id, ref: `stripe:${id}`, report, invoice, checkout };
}
