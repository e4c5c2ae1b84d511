import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { mailsTo } from '../support/messages.ts';
import { termsOf } from '../support/orders.ts';
import { pagesOf } from '../support/pdf.ts';
import { useSidecar } from '../support/sidecar.ts';
import { asUser, deliverOutbox } from '../support/spine.ts';
import { event, newId, payment, START, sender, session } from '../support/stripe-events.ts';
import { startStripe } from '../support/stripe-stand-in.ts';

const stripe = await startStripe(['sk_test_llc']);
afterAll(stripe.stop);
const llc = stripe.accounts.sk_test_llc;
const sidecar = useSidecar({
  now: START,
  settings: {
    GATEHOUSE_STRIPE_API_URL: stripe.url,
    STRIPE_LLC_SECRET_KEY: 'sk_test_llc',
    STRIPE_LLC_WEBHOOK_SECRET: 'whsec_llc',
  },
});
const send = sender(sidecar);
const get = (path) => sidecar.succeed('GET', `/v1${path}`);
const post = (path, body) => sidecar.succeed('POST', `/v1${path}`, body);
const patch = (path, body) => sidecar.succeed('PATCH', `/v1${path}`, body);
const codeOf = async (method, path, body) => (await sidecar.api(method, `/v1${path}`, body)).body.error?.code;
const held = ({ ref }) => get(`/entitlements?order=${ref}`);
const ana = { id: 7, email: 'ana@example.com' };
const fee = (key, amount, more) => ({ key, label: key, amount, ...more });
const feesOf = ({ fees }) => fees.map(({ source, key, amount }) => `${source}:${key} ${amount}`);

const plugin = {};
beforeAll(async () => {
  Object.assign(plugin, await sidecar.addLicensedProduct({ settings: { variations: [termsOf(0, 1)] } }));
  await sidecar.succeed('PUT', `/v1/products/${plugin.id}/list-prices`, {
    prices: [{ currency: 'USD', unit_price: '100' }],
  });
});

const newCart = (more) =>
  post('/carts', { currency: 'USD', email: ana.email, lines: [{ product_id: plugin.id }], ...more });
const newOrder = async (more) => post(`/carts/${(await newCart(more)).id}/checkout`);
const paidOrder = async (more) => post(`/orders/${(await newOrder(more)).ref}/pay`);
const TAXED = { taxes: [{ label: 'Sales tax', percent: '8' }], fees: [fee('processing', 450, { taxable: true })] };

describe('a cart', () => {
  test('stores fees by source and key, and removes them by key, by both or by source', async () => {
    const path = `/carts/${(await newCart()).id}/fees`;
    for (const [key, amount, source] of [
      ['handling', 100, 'a'],
      ['handling', 300, 'b'],
      ['handling', 200, 'a'],
      ['gift', 500, 'a'],
      ['wrap', 7, 'c'],
      ['wrap', 8, 'd'],
    ])
      await post(path, fee(key, amount, { source }));
    const remove = async (rest) => feesOf(await sidecar.succeed('DELETE', `/v1${path}${rest}`));
    expect(await remove('/wrap')).toEqual(['a:handling 200', 'b:handling 300', 'a:gift 500']);
    expect(await get(path.replace('/fees', ''))).toMatchObject({ fee_total: 1000, total_amount: 11_000 });
    expect(await remove('/handling?source=b')).toEqual(['a:handling 200', 'a:gift 500']);
    expect(await codeOf('DELETE', `${path}/handling?source=b`)).toBe('not_found');
    expect(await codeOf('DELETE', path)).toBe('validation_error');
    expect(await codeOf('POST', path, fee('bad', -1))).toBe('validation_error');
    expect(await remove('?source=a')).toEqual([]);
  });

  test('gets the fees of the rules that it meets, unless it is locked', async () => {
    const conditions = { payment_method: { in: ['stripe'] }, location: { in: ['US-HI'] } };
    const rule = {
      key: 'card',
      label: 'Card',
      currency: 'USD',
      charge: { type: 'percent', percent: '2.9' },
      conditions,
    };
    const { id: ruleId } = await post('/fee-rules', rule);
    const cart = await newCart({ fees: [fee('card', 200)], address: { country: 'US', state: 'hi' } });
    const edit = async (body) => feesOf(await patch(`/carts/${cart.id}`, body));
    expect(feesOf(cart)).toEqual(['custom:card 200']);
    expect(await edit({ payment_method: 'stripe' })).toEqual(['custom:card 200', 'gatehouse-rules:card 290']);
    expect(await edit({ locked: true })).toEqual(['custom:card 200']);
    expect(await edit({ locked: false, fees: [], discounts: [{ percent: '100' }] })).toEqual([]);
    await edit({ fees: [fee('card', 200)], discounts: [] });
    const { ref } = await post(`/carts/${cart.id}/checkout`);
    await sidecar.succeed('DELETE', `/v1/fee-rules/${ruleId}`);
    expect((await get(`/orders/${ref}/items`)).fee_total).toBe(490);
  });

  test('becomes one order, whose fees are frozen', async () => {
    const { id } = await newCart(TAXED);
    expect(await codeOf('POST', `/carts/${id}/checkout`, { expected_total: 10_000 })).toBe('total_changed');
    const orders = await Promise.all([1, 2, 3].map(() => post(`/carts/${id}/checkout`, { expected_total: 11_286 })));
    expect(new Set(orders.map(({ ref }) => ref)).size).toBe(1);
    expect(orders[0]).toMatchObject({ status: 'unpaid', fee_total: 450, fees: [{ key: 'processing', tax: 36 }] });
    expect(await codeOf('POST', `/carts/${id}/fees`, fee('late', 1))).toBe('cart_ordered');
    expect(await codeOf('DELETE', `/carts/${id}`)).toBe('cart_ordered');
    expect(await get(`/orders/${orders[0].ref}`)).toMatchObject({ status: 'unpaid', total: 11_286 });
    expect(await held(orders[0])).toEqual([]);
  });

  test('is left as it was by an edit that is refused', async () => {
    const cart = await newCart();
    expect(await codeOf('PATCH', `/carts/${cart.id}`, { currency: 'EUR' })).toBe('validation_error');
    expect(await get(`/carts/${cart.id}`)).toEqual(cart);
    await patch(`/carts/${cart.id}`, { lines: [] });
    expect(await codeOf('POST', `/carts/${cart.id}/checkout`)).toBe('validation_error');
  });
});

describe('an order of our own', () => {
  test('gives its key and a numbered invoice once it is paid, and only once', async () => {
    const order = await newOrder({ ...TAXED, first_name: 'Ana', last_name: 'de Souza' });
    const pay = () => sidecar.api('POST', `/v1/orders/${order.ref}/pay`, { note: 'Transfer 7' });
    expect((await Promise.all([pay(), pay(), pay()])).map(({ status }) => status).sort()).toEqual([200, 409, 409]);
    const [{ licenses }] = await held(order);
    expect((await sidecar.asSite(licenses[0]).activate()).body.status).toBe('valid');
    expect(await get(`/invoices?order=${order.ref}`)).toMatchObject([
      { number: 'INV-000001', status: 'paid', total: 11_286 },
    ]);

    const pdf = await asUser(sidecar, ana)('GET', `/v1/me/invoices/${order.ref}/pdf`);
    expect((await pagesOf(pdf))[0]).toMatch(
      /Invoice INV-000001.*Ana de Souza.*processing.*Sales tax \(8%\).*112\.86 USD/s,
    );
    const stranger = asUser(sidecar, { id: 8, email: 'bo@example.com' });
    for (const path of [`invoices/${order.ref}/pdf`, `orders/${order.ref}/items`])
      expect((await stranger('GET', `/v1/me/${path}`)).status).toBe(404);
    expect((await asUser(sidecar, ana)('GET', `/v1/me/orders/${order.ref}/items`)).body.data).not.toHaveProperty(
      'payment_note',
    );
  });

  test('leaves no gap in the invoice numbers when several are paid at once', async () => {
    const orders = [];
    for (let count = 0; count < 6; count++) orders.push(await newOrder());
    await post(`/orders/${orders[2].ref}/cancel`);
    await Promise.all(orders.map(({ ref }) => sidecar.api('POST', `/v1/orders/${ref}/pay`)));
    expect((await get('/invoices')).map(({ number }) => number).sort()).toEqual(
      [1, 2, 3, 4, 5, 6].map((n) => `INV-00000${n}`),
    );
  });

  test('is not paid in the future, or long before it was placed', async () => {
    const { ref } = await newOrder();
    for (const paid_at of ['2027-12-21T10:00:00Z', '2025-12-21T10:00:00Z'])
      expect(await codeOf('POST', `/orders/${ref}/pay`, { paid_at })).toBe('validation_error');
    expect((await post(`/orders/${ref}/pay`, { paid_at: '2026-12-18T12:00:00+02:00' })).paid_at).toBe(
      '2026-12-18T10:00:00.000Z',
    );
  });

  test('takes back a free line that a refund names', async () => {
    const lines = [{ product_id: plugin.id, discount_percent: '100' }, { unit_price: '5' }];
    const order = await paidOrder({ lines, fees: [fee('handling', 100)] });
    await post(`/orders/${order.ref}/refund`, { item_ids: order.lines.map(({ id }) => id) });
    expect((await held(order)).map(({ status }) => status)).toEqual(['cancelled', 'cancelled']);
  });

  test('is paid at once when it is free', async () => {
    const order = await newOrder({ discounts: [{ percent: '100' }] });
    expect([order.status, (await held(order))[0].status]).toEqual(['paid', 'active']);
  });

  test('shares refunds among lines and fees, and is revoked by the last', async () => {
    const order = await paidOrder(TAXED);
    const refund = (body) => post(`/orders/${order.ref}/refund`, body);
    expect((await refund({ amount: '56.43' })).refunded).toEqual([
      { item_id: order.lines[0].id, amount: 5400, tax: 400 },
      { item_id: order.fees[0].id, amount: 243, tax: 18 },
    ]);
    expect((await refund({ item_ids: [order.fees[0].id] })).amount_refunded).toBe(5886);
    expect([(await held(order))[0].status, (await get(`/invoices/${order.ref}`)).amount_refunded]).toEqual([
      'active',
      5886,
    ]);
    expect(await codeOf('POST', `/orders/${order.ref}/refund`, { amount: '54.01' })).toBe('validation_error');

    const answers = await Promise.all([1, 2].map(() => sidecar.api('POST', `/v1/orders/${order.ref}/refund`)));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 409]);
    expect(await get(`/orders/${order.ref}/items`)).toMatchObject({ status: 'refunded', amount_refunded: 11_286 });
    expect([(await held(order))[0].status, (await get(`/invoices/${order.ref}`)).status]).toEqual([
      'cancelled',
      'refunded',
    ]);
  });

  test("takes a customer's refund from that line alone, and asks the seller to send the money", async () => {
    const order = await paidOrder({ lines: [{ product_id: plugin.id }, { title: 'Set-up', unit_price: '50' }] });
    const key = (await held(order)).find(({ product_id }) => product_id === plugin.id);
    const { id } = (await asUser(sidecar, ana)('POST', '/v1/me/refunds', { entitlement_code: key.code })).body.data;
    await post(`/refunds/${id}/approve`);
    await deliverOutbox(sidecar, 'refunds');
    expect((await get(`/refunds/${id}`)).status).toBe('awaiting_payout');
    expect((await get(`/orders/${order.ref}/items`)).refunded).toEqual([
      { item_id: order.lines[0].id, amount: 10_000, tax: 0 },
    ]);
    expect((await held(order)).map(({ title, status }) => `${title} ${status}`).sort()).toEqual([
      'My Plugin cancelled',
      'Set-up active',
    ]);
  });
});

describe('through Stripe', () => {
  const pageOf = ({ ref }) => llc.all('checkout.session').findLast(({ metadata }) => metadata.gatehouse_order === ref);
  const unclaimed = async () => (await sidecar.events('stripe.payment_unclaimed')).map(({ reason }) => reason);

  async function payByCard(order, fields) {
    const card = payment({ amount: order.total_amount });
    llc.add({ id: card.intent, amount: order.total_amount });
    const { id, metadata } = Object.assign(pageOf(order), { status: 'complete' });
    const paid = session({ id, metadata, amount_total: order.total_amount, payment_intent: card.intent, ...fields });
    await send(event('checkout.session.completed', paid), card.succeeded(), event('checkout.session.completed', paid));
    return card;
  }
  async function withPage(more) {
    const order = await newOrder(more);
    await post(`/orders/${order.ref}/checkout`);
    return order;
  }

  test('every click gets the one page for the exact total, until that expires', async () => {
    const order = await newOrder(TAXED);
    const click = async (body) =>
      (await asUser(sidecar, ana)('POST', `/v1/me/orders/${order.ref}/checkout`, body)).body;
    const urls = (await Promise.all([click(), click(), click()])).map(({ data }) => data.url);
    expect(new Set(urls).size).toBe(1);
    const page = llc.all('checkout.session').find(({ url }) => url === urls[0]);
    expect(page.line_items[0].price_data).toMatchObject({ unit_amount: '11286', currency: 'usd' });
    page.status = 'expired';
    expect((await click()).data.url).not.toBe(urls[0]);
    expect((await click({ success_url: 'https://elsewhere.example/' })).error.message).toMatch(
      'success_url must be on',
    );

    await payByCard(order, { payment_status: 'unpaid' });
    expect([(await click()).error.code, await held(order)]).toEqual(['payment_pending', []]);
    await send(event('checkout.session.async_payment_failed', session({ id: pageOf(order).id })));
    expect((await click()).data.url).toBe(pageOf(order).url);
  });

  test('a payment delivers once, and refunds here and in the Dashboard add up to what was paid', async () => {
    const order = await withPage(TAXED);
    const card = await payByCard(order);
    expect(await held(order)).toMatchObject([{ status: 'active' }]);
    expect(await codeOf('POST', `/orders/${order.ref}/checkout`)).toBe('order_not_open');
    const refunded = async () => (await get(`/orders/${order.ref}/items`)).refunded.map(({ amount }) => amount);

    stripe.isDown = true;
    await post(`/orders/${order.ref}/refund`, { amount: '10' });
    await deliverOutbox(sidecar, 'order_refunds');
    stripe.isDown = false;
    await sidecar.setClock('2026-12-21T11:00:00Z');
    await deliverOutbox(sidecar, 'order_refunds');
    await send(card.refunded(1000));
    expect(await refunded()).toEqual([957, 43]);
    llc.add({ id: newId('re'), object: 'refund', payment_intent: card.intent, amount: 2000 });
    await send(card.refunded(3000));
    expect(await refunded()).toEqual([2871, 129]);

    await post(`/orders/${order.ref}/refund`);
    await deliverOutbox(sidecar, 'order_refunds');
    expect(llc.all('refund').map(({ amount }) => amount)).toEqual([1000, 2000, 8286]);
    expect([await refunded(), (await held(order))[0].status]).toEqual([[10_800, 486], 'cancelled']);
  });

  test('a refund that Stripe refuses counts for nothing, and the admin is told', async () => {
    const order = await withPage();
    llc.objects.delete((await payByCard(order)).intent);
    await post(`/orders/${order.ref}/refund`);
    await deliverOutbox(sidecar, 'order_refunds');
    expect(await get(`/orders/${order.ref}/items`)).toMatchObject({
      status: 'paid',
      amount_refunded: 0,
      refunds: [{ status: 'failed' }],
    });
    expect((await mailsTo(sidecar, 'admin@example.com')).at(-1).subject).toMatch('100.00 USD has not gone through');
  });

  test("a line that the seller is refunding is not refunded again on the customer's request", async () => {
    const order = await withPage({ lines: [{ product_id: plugin.id }, { title: 'Set-up', unit_price: '150' }] });
    const { intent } = await payByCard(order);
    const { code } = (await held(order)).find(({ product_id }) => product_id === plugin.id);
    const { id } = (await asUser(sidecar, ana)('POST', '/v1/me/refunds', { entitlement_code: code })).body.data;
    await post(`/orders/${order.ref}/refund`, { item_ids: [order.lines[0].id] });
    await post(`/refunds/${id}/approve`);
    for (const kind of ['refunds', 'order_refunds']) await deliverOutbox(sidecar, kind);
    expect(llc.all('refund').filter(({ payment_intent }) => payment_intent === intent)).toMatchObject([
      { amount: 10_000 },
    ]);
  });

  test.each([
    ['MGA', '12001.20', 12_001],
    ['KWD', '1.235', 1230],
  ])(
    'a total in %s is charged as far as Stripe can count it, and that pays it',
    async (currency, unit_price, amount_total) => {
      const order = await withPage({ currency, lines: [{ unit_price }] });
      expect(pageOf(order).line_items[0].price_data.unit_amount).toBe(String(amount_total));
      await payByCard(order, { currency, amount_total });
      expect(await held(order)).toMatchObject([{ status: 'active' }]);
    },
  );

  test('a disputed payment suspends, and is not refunded as well', async () => {
    const order = await withPage();
    await send((await payByCard(order)).dispute('created', 'needs_response'));
    expect([(await held(order))[0].status, await codeOf('POST', `/orders/${order.ref}/refund`)]).toEqual([
      'suspended',
      'disputed',
    ]);
  });

  test('paying by transfer closes the page, and refunding a second payment revokes nothing', async () => {
    const order = await withPage();
    await post(`/orders/${order.ref}/pay`);
    await deliverOutbox(sidecar, 'stripe_pages');
    expect(pageOf(order).status).toBe('expired');
    await send((await payByCard(order)).refunded());
    const stray = payment({ amount: 10_000, metadata: { gatehouse_order: order.ref } });
    await send(stray.succeeded(), stray.refunded());
    expect([await unclaimed(), (await held(order))[0].status]).toEqual([['That order was paid already.'], 'active']);
  });

  test("too little, or a staging copy's payment, pays nothing, and a payment after cancelling is honoured", async () => {
    const coupon = await post('/coupons', { code: 'LAST', percent: '10', max_redemptions: 1 });
    const order = await withPage({ coupons: ['LAST'] });
    await payByCard(order, { id: newId('cs'), amount_total: 8999 });
    await payByCard(order, {
      id: newId('cs'),
      metadata: { gatehouse_order: order.ref, gatehouse_order_token: 'other' },
    });
    expect([(await unclaimed()).at(-1), await held(order)]).toEqual(['That order is for 90.00 USD.', []]);
    await post(`/orders/${order.ref}/cancel`);
    await payByCard(order);
    expect(await held(order)).toMatchObject([{ status: 'active' }]);
    expect((await get(`/coupons/${coupon.id}`)).redemptions).toBe(1);
  });

  test("a Stripe invoice that names a quote's order pays the quote", async () => {
    const { id } = await post('/quotes', { currency: 'USD', email: ana.email, lines: [{ product_id: plugin.id }] });
    await post(`/quotes/${id}/send`);
    const metadata = { gatehouse_order: (await post(`/quotes/${id}/accept`)).order };
    const invoice = {
      id: newId('in'),
      currency: 'usd',
      total: 10_000,
      amount_paid: 10_000,
      payment_intent: newId('pi'),
      metadata,
    };
    await send(event('invoice.paid', invoice));
    expect((await get(`/quotes/${id}`)).status).toBe('fulfilled');
  });
});

test('renewals keep the key and the first price, have no fees, and carry coupons for as long as these last', async () => {
  await post('/coupons', { code: 'ONCE', amount: '5', currency: 'USD' });
  await post('/coupons', { code: 'TWICE', percent: '20', duration: 'repeating', periods: 2, expires_at: '2026-12-31' });
  await post('/coupons', { code: 'EVER', amount: '10', currency: 'USD', duration: 'forever', max_redemptions: 1 });
  const first = await paidOrder({ coupons: ['TWICE', 'ONCE', 'EVER'], fees: [fee('handling', 200)] });
  const [{ code }] = await held(first);
  await post('/fee-rules', { key: 'all', label: 'All', currency: 'USD', charge: { type: 'fixed', amount: 1 } });
  const renewal = { renews: code, fees: [fee('handling', 200)], one_time_fees: [{ amount: '1' }] };
  await sidecar.succeed('PUT', `/v1/products/${plugin.id}/list-prices`, {
    prices: [{ currency: 'USD', unit_price: '150' }],
  });
  const early = await sidecar.api('POST', '/v1/carts', {
    currency: 'USD',
    lines: [{ product_id: plugin.id }],
    ...renewal,
  });
  expect(early.body.error.message).toBe('renews is refused. It cannot be renewed yet.');

  const paid = [first.total_amount];
  for (const day of ['2027-12-10', '2028-12-10']) {
    await sidecar.setClock(`${day}T00:00:00Z`);
    paid.push((await paidOrder(renewal)).total_amount);
  }
  expect(paid).toEqual([6700, 7000, 9000]);
  expect((await get(`/entitlements/${code}`)).expires_at).toMatch('2029-12-21');
});

test("a renewal is for all seats, with tax as it was, one at a time, and each coupon's own share", async () => {
  await post('/coupons', { code: 'HALF', percent: '50' });
  await post('/coupons', { code: 'TWENTY', amount: '20', currency: 'USD', duration: 'forever' });
  await post('/coupons', { code: 'LATER', amount: '1', currency: 'USD', duration: 'forever' });
  const lines = [{ product_id: plugin.id, unit_price: '100', quantity: 5 }, { unit_price: '500' }];
  const taxes = [{ percent: '25' }];
  const first = await paidOrder({ lines, taxes, tax_mode: 'inclusive', coupons: ['HALF', 'TWENTY'] });
  const renews = (await held(first)).find(({ product_id }) => product_id === plugin.id).code;

  await sidecar.setClock('2029-12-01T00:00:00Z');
  const carts = [
    await newCart({ renews, taxes, coupons: ['LATER'] }),
    await newCart({ renews, taxes, coupons: ['LATER'] }),
  ];
  const answers = await Promise.all(carts.map(({ id }) => sidecar.api('POST', `/v1/carts/${id}/checkout`)));
  expect(answers.map(({ body }) => body.error?.code ?? body.data.total_amount).sort()).toEqual([
    48_900,
    'renewal_open',
  ]);
  await post(`/orders/${answers.find(({ status }) => status === 200).body.data.ref}/pay`);
  await sidecar.setClock('2030-12-01T00:00:00Z');
  expect((await newCart({ renews, taxes })).total_amount).toBe(48_900);
  const fewer = { currency: 'USD', renews, lines: [{ product_id: plugin.id, quantity: 2 }] };
  expect((await sidecar.api('POST', '/v1/carts', fewer)).body.error.message).toBe(
    "lines.0.quantity must be the entitlement's, 5.",
  );
});
