import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { requireEntitlement, suspensionsOf } from '../../sidecar/modules/entitlements/index.ts';
import { hasOpenOrLostDispute } from '../../sidecar/modules/payments/index.ts';
import { http } from '../support/client.ts';
import { linkedLine, paidOrder, TIERS } from '../support/orders.ts';
import { useSidecar } from '../support/sidecar.ts';
import { deliverOutbox } from '../support/spine.ts';
import {
  event,
  month,
  newId,
  payment,
  sender,
  session,
  signedByStripe,
  subscription,
  unix,
} from '../support/stripe-events.ts';

const sidecar = useSidecar({
  settings: {
    STRIPE_BR_WEBHOOK_SECRET: 'whsec_br',
    STRIPE_LLC_WEBHOOK_SECRET: 'whsec_llc',
    STRIPE_EU_WEBHOOK_SECRET: 'whsec_eu',
  },
});
const send = sender(sidecar);
const get = (path) => sidecar.succeed('GET', path);
const LATER = '2026-12-21T10:05:00Z';

const product = { id: 77 };
beforeAll(async () => {
  await sidecar.addLicensedProduct({ ...TIERS, ...product });
  await sidecar.succeed('PUT', '/v1/stripe/accounts/llc/prices/price_solo', {
    product_id: product.id,
    variation_id: 1,
  });
});

const wooOrder = (transaction_id, fields = {}, line = { product_id: product.id, variation_id: 1 }) =>
  paidOrder([{ ...line, total: '49.00', total_tax: '0.00' }], {
    transaction_id,
    currency: 'USD',
    total: '49.00',
    meta_data: [],
    ...fields,
  });
const held = async (order) => (await sidecar.entitlementsOf(order))[0];

async function sell(paying = payment(), by = 'intent') {
  const order = wooOrder(paying[by]);
  await sidecar.deliver(order);
  return { ...paying, order, ref: `woocommerce:${order.id}` };
}

describe('a delivery', () => {
  const post = (account, request) => http('POST', `${sidecar.url}/v1/webhooks/stripe/${account}`, request);
  const stored = async () => (await get('/v1/inbox?limit=200')).length;

  test("is refused unless it is signed with that account's secret, over its bytes, in the last 300 seconds", async () => {
    const news = payment().succeeded();
    const good = signedByStripe(news, 'whsec_llc');
    const before = await stored();
    for (const bad of [
      signedByStripe(news, 'whsec_br'),
      signedByStripe(news, 'whsec_llc', 302),
      { ...good, body: JSON.stringify(news) },
      { ...good, body: `\uFEFF${good.body}` },
      { body: good.body },
    ]) {
      expect(await post('llc', bad)).toMatchObject({ status: 401, body: { error: { code: 'invalid_signature' } } });
    }
    expect((await post('nobody', good)).status).toBe(404);
    expect(await stored()).toBe(before);
    expect(sidecar.logLines.join()).toContain('Stripe delivery refused');
    expect(sidecar.logLines.join()).not.toContain('whsec_');

    const rotating = signedByStripe(news, 'whsec_llc', 290);
    rotating.headers['Stripe-Signature'] += `,v1=${'0'.repeat(64)}`;
    expect((await post('llc', rotating)).status).toBe(200);
    expect(await stored()).toBe(before + 1);
  });

  test('is stored without the secret that would let its reader confirm the payment', async () => {
    const news = payment().failed('Declined.');
    news.data.object.client_secret = 'pi_1_secret_2';
    await send(news);
    const { payload } = await get(`/v1/inbox/${(await get('/v1/inbox'))[0].id}`);
    expect([payload.event.id, payload.event.data.object.client_secret]).toEqual([news.id, undefined]);
  });

  test('is dropped when of another type, and parked with its cause when it cannot be read', async () => {
    expect((await post('eu', signedByStripe(event('constructor', {}), 'whsec_eu'))).body.data.status).toBe('ignored');
    expect((await post('eu', signedByStripe(event('charge.refunded', { id: 'ch_1' }), 'whsec_eu'))).status).toBe(200);
    expect(await get('/v1/inbox?state=parked')).toMatchObject([{ last_error: 'currency is required.' }]);
    await sidecar.db.deleteFrom('gh_inbox').where('state', '=', 'parked').execute();
  });
});

describe("a store's order", () => {
  test('is tagged by the account that was paid, and is never paid by Stripe alone', async () => {
    const paying = payment({ currency: 'brl' });
    const order = wooOrder(paying.charge, { currency: 'BRL' });
    await sidecar.deliver({ ...order, status: 'pending', date_paid_gmt: null });
    await sender(sidecar, 'br')(paying.failed('Your card was declined.'), paying.succeeded());
    expect(await held(order)).toBeUndefined();

    await sidecar.deliver(order);
    await sell();
    const { code, licenses } = await held(order);
    expect(await get('/v1/entitlements?billing_entity=middag_br')).toMatchObject([{ code }]);
    expect(await get('/v1/orders?billing_entity=middag_br')).toMatchObject([{ ref: `woocommerce:${order.id}` }]);
    expect(await get('/v1/licenses?billing_entity=middag_br')).toMatchObject([
      { id: licenses[0].id, billing_entity: 'middag_br' },
    ]);
    expect(await get(`/v1/audit-log?subject=payment:${paying.intent}`)).toMatchObject([{ action: 'payment.failed' }]);
  });

  test('outlives a partial refund, which counts once although both report it, and not a full one', async () => {
    const { order, ref, refunded } = await sell();
    await send(refunded(1000));
    await sidecar.deliver({ ...order, refunds: [{ id: 1, total: '-10.00' }] });
    expect(await get(`/v1/orders/${ref}`)).toMatchObject({
      status: 'paid',
      amount_refunded: 1000,
      payments: [{ amount_refunded: 1000 }],
    });
    expect((await held(order)).status).toBe('active');

    await send(refunded());
    expect(await held(order)).toMatchObject({ cancel_reason: 'refund', licenses: [{ status: 'disabled' }] });
    await sidecar.deliver({ ...order, status: 'refunded' });
    expect((await sidecar.events('order.refunded')).filter((data) => data.order === ref)).toHaveLength(1);
  });

  test('that was refunded before it was heard of delivers nothing', async () => {
    const paying = payment();
    await send(paying.refunded());
    const { code, status } = await held((await sell(paying, 'charge')).order);
    expect(status).toBe('cancelled');
    expect((await sidecar.events('entitlement.provisioned')).map((data) => data.entitlement.code)).not.toContain(code);
  });

  test('without a payment id takes a charge that names it, but no released hold, duplicate or stranger', async () => {
    const [order, paidOtherwise] = [wooOrder(''), wooOrder('pi_other')];
    const naming = ({ id }, more = {}, amount = 4900) =>
      payment({ amount, metadata: { order_id: String(id), ...more } });
    for (const each of [order, paidOtherwise]) await sidecar.deliver(each);
    await send(
      naming(paidOtherwise).refunded(),
      naming(order).refunded(4900, { captured: false }),
      naming(order, { site_url: 'https://other.example' }).refunded(),
      naming(order, { order_key: 'wc_order_of_another' }).refunded(),
      naming(order, {}, 500).refunded(),
    );
    expect([(await held(order)).status, (await held(paidOtherwise)).status]).toEqual(['active', 'active']);
    await send(naming(order, { site_url: 'https://store.example/' }).refunded());
    expect((await held(order)).status).toBe('cancelled');
  });

  test('outlives the return of money that never paid for it', async () => {
    const [hold, larger, twice, again] = [payment(), payment({ amount: 12000 }), payment(), payment()];
    const withIntent = ({ intent }) => ({ meta_data: [{ key: '_stripe_intent_id', value: intent }] });
    const orders = [
      wooOrder('PAYPAL-1', withIntent(hold)),
      wooOrder(larger.intent),
      wooOrder(twice.intent, withIntent(again)),
    ];
    for (const order of orders) await sidecar.deliver(order);
    await send(hold.refunded(4900, { captured: false }), larger.refunded(7100), again.refunded(), twice.succeeded());
    for (const { id } of orders)
      expect(await get(`/v1/orders/woocommerce:${id}`)).toMatchObject({ status: 'paid', amount_refunded: 0 });

    await send(larger.refunded(), twice.refunded());
    for (const order of orders.slice(1)) expect((await held(order)).cancel_reason).toBe('refund');
  });

  test('whose refund fails is told to the admin once', async () => {
    const refund = { id: 're_1', charge: 'ch_1', amount: 500, currency: 'jpy', failure_reason: 'lost_or_stolen_card' };
    await send(event('refund.failed', refund), event('refund.failed', refund));
    expect(await sidecar.events('stripe.refund_failed')).toMatchObject([{ refund: 're_1', amount: '500 JPY' }]);
  });

  test('meets a dispute that arrives at the same moment', async () => {
    const sales = await Promise.all(
      Array.from({ length: 5 }, async () => {
        const paying = payment();
        return (await Promise.all([sell(paying), send(paying.dispute('created', 'needs_response'))]))[0];
      }),
    );
    await sidecar.advance();
    for (const { order } of sales) expect((await held(order)).status).toBe('suspended');
  });
});

describe('a dispute', () => {
  test.each(['won', 'warning_closed'])('suspends, and once %s lifts its own suspension only', async (status) => {
    const { order, ref, dispute } = await sell();
    await send(dispute('created', 'needs_response'));
    const { code, licenses, ...entitlement } = await held(order);
    expect(entitlement).toMatchObject({ status: 'suspended', disputes: [{ status: 'open', order: ref }] });
    expect(licenses).toMatchObject([{ status: 'expired' }]);
    expect(await hasOpenOrLostDispute(sidecar.db, ref)).toBe(true);

    await sidecar.succeed('POST', `/v1/entitlements/${code}/suspend`, {});
    await send(dispute('closed', status, LATER), dispute('updated', 'under_review'));
    expect((await held(order)).status).toBe('suspended');
    const standing = await suspensionsOf(sidecar.db, [(await requireEntitlement(sidecar.db, code)).id]);
    expect(standing).toMatchObject([{ reason: 'admin' }]);
    expect(await hasOpenOrLostDispute(sidecar.db, ref)).toBe(false);
  });

  test('that is lost cancels without a refund, tells the admin, and is undone by a late win', async () => {
    const { order, ref, dispute } = await sell();
    await send(dispute('created', 'needs_response'), dispute('closed', 'lost', LATER));
    expect(await held(order)).toMatchObject({ cancel_reason: 'dispute_lost', licenses: [{ status: 'disabled' }] });
    expect(await get(`/v1/orders/${ref}`)).toMatchObject({ status: 'paid', amount_refunded: 0 });
    expect(await get('/v1/disputes?status=lost&billing_entity=middag_global')).toMatchObject([
      { order: ref, amount: 4900 },
    ]);
    await deliverOutbox(sidecar, 'notify');
    expect(JSON.stringify(await get('/v1/alerts'))).toContain('A dispute over 49.00 USD was lost');

    await send(dispute('closed', 'won', '2026-12-21T10:06:00Z'));
    expect(await held(order)).toMatchObject({ status: 'active', licenses: [{ status: 'inactive' }] });
  });

  test("over a renewal's payment suspends what was renewed", async () => {
    const { order } = await sell();
    const paying = payment();
    await send(paying.dispute('created', 'needs_response'));
    await sidecar.deliver(wooOrder(paying.intent, {}, linkedLine('renewal', (await held(order)).licenses[0])));
    expect((await held(order)).status).toBe('suspended');
  });
});

describe('any order and any repeats of a set of events end in the same state', () => {
  const woo = (order) => ({ order });
  const newBuyer = () => ({ gatehouse_email: `${newId('buyer')}@example.com` });
  const STORIES = {
    'a store order, partly refunded and disputed': () => {
      const paying = payment();
      const order = wooOrder(paying.intent);
      const refunded = { ...order, date_modified_gmt: '2026-12-22T00:00:00', refunds: [{ id: 1, total: '-10.00' }] };
      const open = paying.dispute('created', 'needs_response', undefined, { payment_intent: null });
      const events = [
        woo({ ...order, status: 'pending' }),
        woo(order),
        woo(refunded),
        paying.succeeded(),
        paying.refunded(1000),
        open,
      ];
      return { ref: `woocommerce:${order.id}`, events, end: { status: 'suspended', billing_entity: 'middag_global' } };
    },
    'a store order whose dispute is lost within one second, and which both refund': () => {
      const paying = payment();
      const order = wooOrder(paying.charge);
      const disputes = [
        paying.dispute('created', 'needs_response'),
        paying.dispute('updated', 'under_review'),
        paying.dispute('closed', 'lost'),
      ];
      const events = [woo(order), woo({ ...order, status: 'refunded' }), paying.refunded(), ...disputes];
      return { ref: `woocommerce:${order.id}`, events, end: { cancel_reason: 'dispute_lost', suspended_at: null } };
    },
    'a delayed checkout whose dispute is won': () => {
      const paying = payment();
      const bought = session({
        payment_intent: paying.intent,
        metadata: { product_id: String(product.id), variation_id: '2' },
      });
      const events = [
        event('checkout.session.completed', { ...bought, payment_status: 'unpaid' }),
        event('checkout.session.async_payment_succeeded', bought),
        paying.succeeded(),
        paying.dispute('created', 'needs_response'),
        paying.dispute('closed', 'won'),
      ];
      return { ref: `stripe:${bought.id}`, events, end: { status: 'active', variation_id: 2 } };
    },
    'a subscription that recovers from a failure and is then to end': () => {
      const billed = subscription('current', { price: 'price_solo' });
      const [first, second] = [billed.invoice(0), billed.invoice(1)];
      const events = [
        billed.checkout(),
        billed.report('created', { status: 'incomplete' }),
        billed.report('updated'),
        ...first.paid(),
        second.failed(1, month(1)),
        billed.report('updated', { period: 1, status: 'past_due' }),
        ...second.paid(),
        billed.report('updated', { period: 1, cancel_at_period_end: true }),
      ];
      return { ref: billed.ref, events, end: { status: 'active', renewal: 'ending', expires_at: month(2) } };
    },
    'a subscription whose renewal is refunded, and which is then deleted': () => {
      const billed = subscription('current', { price: 'price_solo', metadata: newBuyer() });
      const [first, second] = [billed.invoice(0), billed.invoice(1)];
      const deleted = { period: 1, status: 'canceled', ended_at: unix(LATER), at: month(2) };
      const events = [
        billed.report('created'),
        ...first.paid(),
        billed.report('updated', { period: 1 }),
        ...second.paid(),
        second.refunded(),
        billed.report('deleted', deleted),
      ];
      return { ref: billed.ref, events, end: { cancel_reason: 'subscription_deleted', expires_at: month(1) } };
    },
    'a subscription whose renewal is disputed, and whose next one is given up on': () => {
      const billed = subscription('old', { price: 'price_solo', metadata: newBuyer() });
      const [first, second, third] = [0, 1, 2].map((period) => billed.invoice(period));
      const events = [
        billed.report('created'),
        ...first.paid(),
        ...second.paid(),
        second.dispute('created', 'needs_response'),
        second.dispute('closed', 'won', LATER),
        third.failed(1, month(2), month(3)),
        third.failed(2, month(3)),
        billed.report('updated', { period: 2, status: 'unpaid', latest_invoice: third.id, at: month(3) }),
      ];
      return { ref: billed.ref, events, end: { status: 'suspended', expires_at: month(2) } };
    },
    'a subscription whose plan changes twice in one second': () => {
      const billed = subscription('old', { price: 'price_solo' });
      const change = (price) => billed.report('updated', { price, at: LATER, previous: { items: {} } });
      const events = [
        billed.report('created'),
        ...billed.invoice(0).paid(),
        change('price_solo'),
        change('price_team'),
      ];
      return { ref: billed.ref, events, end: { status: 'active', renewal: 'automatic', expires_at: month(1) } };
    },
  };

  async function play(story, arrange) {
    const { ref, events, end } = story();
    for (const item of arrange(events))
      await (item.order ? sidecar.deliver(item.order) : send({ ...item, id: newId('evt') }));
    const entitlements = await get(`/v1/entitlements?order=${ref}`);
    expect(entitlements).toMatchObject([end]);
    const { status, cancel_reason, variation_id, starts_at, expires_at, renewal, suspended_at, disputes, licenses } =
      entitlements[0];
    const order = await get(`/v1/orders/${ref}`);
    return {
      entitlement: [status, cancel_reason, variation_id, starts_at, expires_at, renewal, suspended_at],
      disputes: disputes.map((dispute) => dispute.status),
      // A sale that is first heard of as refunded never gets a key.
      keys: licenses
        .filter((key) => key.status !== 'disabled')
        .map((key) => [key.status, key.limit, key.expiration_date]),
      order: [
        order.status,
        order.total,
        order.amount_refunded,
        order.billing_entity,
        !order.customer_id,
        order.paid_at,
      ],
    };
  }

  beforeAll(() =>
    sidecar.succeed('PUT', '/v1/stripe/accounts/llc/prices/price_team', { product_id: product.id, variation_id: 2 }),
  );

  test.each(Object.entries(STORIES))('%s', async (_name, story) => {
    const inOrder = await play(story, (events) => events);
    expect(await play(story, (events) => events.toReversed())).toEqual(inOrder);
    const indexes = story().events.map((_event, index) => index);
    const arrivals = fc
      .subarray(indexes, { maxLength: 3 })
      .map((repeats) => [...indexes, ...repeats])
      .chain((all) => fc.shuffledSubarray(all, { minLength: all.length }));
    const endsAlike = async (arrival) => {
      expect(await play(story, (events) => arrival.map((index) => events[index]))).toEqual(inOrder);
    };
    await fc.assert(fc.asyncProperty(arrivals, endsAlike), { seed: 9, numRuns: 6, endOnFailure: true });
  });
});
