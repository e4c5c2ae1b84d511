import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { mailsTo } from '../support/messages.ts';
import { linkedLine, paidOrder } from '../support/orders.ts';
import { nextReportTime, salesOf } from '../support/sales.ts';
import { useSidecar } from '../support/sidecar.ts';
import { asUser, deliverOutbox } from '../support/spine.ts';
import { payment, sender } from '../support/stripe-events.ts';
import { walletClient } from '../support/wallets.ts';

// The clock only moves forward, so the stories that move it come last.
const sidecar = useSidecar({ now: '2027-01-31T12:00:00Z', settings: { STRIPE_LLC_WEBHOOK_SECRET: 'whsec_llc' } });
const { post, get, send, debit, reserve, balance, refusal, addAssets, expectSound } = walletClient(sidecar);
const { report } = salesOf(sidecar);
beforeAll(addAssets);
afterAll(expectSound);

const CREDITS = { asset: 'CREDITS' };
const govern = (level, id, policies) => sidecar.succeed('PUT', `/v1/policies/${level}/${id}`, policies);
const setCredits = ({ id }, offer) => sidecar.succeed('PUT', `/v1/products/${id}/credits`, { variations: [offer] });

async function pack({ policies, class: name = 'ORD', ...offer } = {}) {
  const product = await sidecar.addProduct({ title: 'Pack', class: name });
  await setCredits(product, { amount: '100', ...offer });
  if (policies) await govern('product', product.id, policies);
  return product;
}

let buyers = 0;

/** An order of 50.00, paid now by a new buyer. */
function orderOf(product, line = {}, fields = {}) {
  const billing = { email: `buyer${++buyers}@example.com` };
  const date_paid_gmt = sidecar.data.read().now.toISOString().slice(0, 19);
  const items = [{ product_id: product.id, variation_id: 0, quantity: 1, total: '50.00', total_tax: '0', ...line }];
  return paidOrder(items, { total: '50.00', billing, date_paid_gmt, ...fields });
}

async function saleOf(order) {
  const [{ code, credits }] = await sidecar.entitlementsOf(order);
  const { wallet_id: wallet, asset } = credits[0] ?? {};
  return {
    order,
    code,
    wallet,
    email: order.billing.email,
    left: async () => (await balance(wallet, asset)).join(' + '),
  };
}

const buy = async (...purchase) => saleOf(await report(orderOf(...purchase)));
const refund = ({ order }, amount) => report(order, { refunds: [{ total: `-${amount}` }] });
const act = ({ code }, verb) => post(`/entitlements/${code}/${verb}`);
const subjects = async (address) => (await mailsTo(sidecar, address)).map(({ subject }) => subject);

describe('a credit pack', () => {
  test('funds the wallet once, however often its order comes, and again with each renewal', async () => {
    const product = await pack();
    const order = orderOf(product, { quantity: 2 });
    await Promise.all([1, 2, 3].map(() => report(order)));
    const sale = await saleOf(await report(order, { status: 'completed' }));
    await act(sale, 'provision');
    expect(await sale.left()).toBe('200.00 + 0.00');
    expect(await get(`/wallets?email=${sale.email}`)).toMatchObject([{ id: sale.wallet }]);
    expect((await mailsTo(sidecar, sale.email)).filter(({ subject }) => /credits/.test(subject))).toMatchObject([
      { text: expect.stringMatching(/200.00 CREDITS.*until 2028-01-31/) },
    ]);

    const renewal = orderOf(product, linkedLine('renewal', { product_id: product.id, entitlement_code: sale.code }));
    await report(await report(renewal));
    expect(await sale.left()).toBe('300.00 + 0.00');
    await refund({ order: renewal }, '50.00');
    expect(await sale.left()).toBe('200.00 + 0.00');
    const [entry] = await get(`/wallets/${sale.wallet}/ledger?entry_type=CREDIT`);
    expect(await refusal(`/transactions/${entry.transaction_id}/reverse`, {})).toBe('409 MANAGED_ELSEWHERE');
  });

  test("follows its order's quantity, cancellation and buyer", async () => {
    const sale = await buy(await pack());
    const withQuantity = (quantity, fields) =>
      report(sale.order, { line_items: [{ ...sale.order.line_items[0], quantity }], ...fields });
    const steps = [];
    for (const [quantity, status] of [
      [3, 'processing'],
      [2, 'processing'],
      [2, 'cancelled'],
      [2, 'completed'],
    ]) {
      await withQuantity(quantity, { status });
      steps.push(await sale.left());
    }
    expect(steps).toEqual(['300.00 + 0.00', '200.00 + 0.00', '0.00 + 0.00', '200.00 + 0.00']);

    await debit(sale.wallet, '30', CREDITS);
    await withQuantity(2, { billing: { email: 'corrected@example.com' } });
    expect(await sale.left()).toBe('0.00 + 0.00');
    expect(await get('/wallets?email=corrected@example.com')).toMatchObject([{ balances: [{ total: '170.00' }] }]);
  });

  test('is paid for even into a suspended or full wallet, and waits for its set-up, approval or buyer', async () => {
    const email = 'limited@example.com';
    const { id } = await post('/wallets', { email });
    await sidecar.succeed('PATCH', `/v1/wallets/${id}`, { policies: { CREDITS: { max_balance: '1' } } });
    await post(`/wallets/${id}/suspend`);
    expect(await (await buy(await pack(), {}, { billing: { email } })).left()).toBe('100.00 + 0.00');

    const unmapped = await sidecar.addProduct({ class: null });
    const early = await report(orderOf(unmapped));
    await setCredits(unmapped, { amount: '5', asset: 'USD' });
    await sidecar.advance();
    expect(await (await saleOf(early)).left()).toBe('5.00 + 0.00');

    const held = await buy(await pack({ policies: { provisioning: { auto: false } } }));
    expect(held.wallet).toBeUndefined();
    await act(held, 'approve');
    expect(await (await saleOf(held.order)).left()).toBe('100.00 + 0.00');

    const nameless = await buy(await pack(), {}, { billing: { email: '' } });
    await report(nameless.order, { billing: { email: 'late@example.com' } });
    expect(await (await saleOf(nameless.order)).left()).toBe('100.00 + 0.00');
  });

  test('is given by a bundle, and refuses settings that make no sense', async () => {
    const product = await pack();
    const bundle = await sidecar.addProduct({
      class: 'ORD',
      variations: [{ id: 0, items: [{ product_id: product.id }] }],
    });
    expect(await (await buy(bundle)).left()).toBe('100.00 + 0.00');
    for (const [offer, field] of [
      [{ amount: '0' }, 'amount'],
      [{ asset: 'GOLD' }, 'asset'],
      [{ variation_id: 9 }, 'variation_id'],
    ]) {
      const { body } = await sidecar.api('PUT', `/v1/products/${product.id}/credits`, {
        variations: [{ amount: '1', ...offer }],
      });
      expect(Object.keys(body.error.fields)).toEqual([`variations.0.${field}`]);
    }
    expect(await get(`/products/${product.id}/credits`)).toEqual({
      variations: [{ variation_id: 0, asset: 'CREDITS', amount: '100.00', kind: 'purchased' }],
    });
  });

  test('cannot be spent while its entitlement is suspended, and is taken by a cancellation until that is undone', async () => {
    const sale = await buy(await pack());
    await act(sale, 'suspend');
    expect(await refusal('/debits', { wallet_id: sale.wallet, amount: '1', ...CREDITS })).toBe(
      '422 INSUFFICIENT_BALANCE',
    );
    await act(sale, 'resume');
    await debit(sale.wallet, '1', CREDITS);
    await act(sale, 'cancel');
    expect(await sale.left()).toBe('0.00 + 0.00');
    await act(sale, 'reinstate');
    expect(await sale.left()).toBe('99.00 + 0.00');
  });
});

describe('a refund', () => {
  test.each([
    ['forfeit', '70.00', '0.00'],
    ['retain', '70.00', '70.00'],
    ['proportional', '45.00', '0.00'],
  ])('under %s leaves %s of 70 after a quarter, and %s after all', async (credits_on_refund, afterPart, afterAll) => {
    const sale = await buy(await pack({ policies: { refund: { credits_on_refund } } }));
    await debit(sale.wallet, '30', CREDITS);
    await refund(sale, '12.50');
    expect(await sale.left()).toBe(`${afterPart} + 0.00`);
    await refund(sale, '50.00');
    expect(await sale.left()).toBe(`${afterAll} + 0.00`);
    const spent = await send('/debits', { wallet_id: sale.wallet, amount: '1', ...CREDITS });
    expect(spent.status).toBe(credits_on_refund === 'retain' ? 201 : 422);
  });

  test('takes held credits when they come back, and the timeline names the policy', async () => {
    const sale = await buy(await pack({ policies: { refund: { cancel_entitlement: false } } }));
    const held = await reserve(sale.wallet, '40', CREDITS);
    await refund(sale, '50.00');
    expect(await sale.left()).toBe('0.00 + 40.00');
    await post(`/reservations/${held.id}/commit`, { amount: '10' });
    expect(await sale.left()).toBe('0.00 + 0.00');
    expect(JSON.stringify(await get(`/entitlements/${sale.code}/timeline`))).toMatch(
      /60.00 CREDITS were taken.*credits_on_refund/,
    );
  });

  test('in parts, reported in any order and with any repeats, takes the share of the largest', async () => {
    const product = await pack({ amount: '33.33', policies: { refund: { credits_on_refund: 'proportional' } } });
    const takesItsShare = fc.asyncProperty(fc.array(fc.nat(5000), { minLength: 1, maxLength: 4 }), async (reports) => {
      const order = orderOf(product);
      for (const cents of reports) await refund({ order }, (cents / 100).toFixed(2));
      const left = 3333 - Math.floor((3333 * Math.max(...reports)) / 5000);
      expect(await (await saleOf(order)).left()).toBe(`${(left / 100).toFixed(2)} + 0.00`);
    });
    await fc.assert(takesItsShare, { seed: 5, numRuns: 12 });
  });
});

/** A service with a balance, and what its staff does with requests. */
async function service(policies, ...grants) {
  const email = `client${++buyers}@example.com`;
  const { code, credits } = await post('/entitlements', { class: 'SVC', title: 'Care', email });
  const wallet = credits[0].wallet_id;
  await govern('entitlement', code, policies);
  for (const amount of grants) await post(`/entitlements/${code}/credits`, { amount });
  const request = (fields) => ({ entitlement: code, subject: 'Help', body: 'Please.', ...fields });
  return {
    ...{ code, wallet, email, request },
    left: async () => (await balance(wallet, 'CREDITS')).join(' + '),
    open: (fields) => post('/service-requests', request(fields)),
  };
}
const work = ({ id }, verb, body) => post(`/service-requests/${id}/${verb}`, body);
const estimate = ({ id }, amount) => sidecar.api('PATCH', `/v1/service-requests/${id}`, { estimate: amount });

describe('a service request', () => {
  test('reserves its estimate, and commits its real cost', async () => {
    const care = await service({});
    expect(await care.left()).toBe('0.00 + 0.00');
    await post(`/entitlements/${care.code}/credits`, { amount: '20' });
    const request = await care.open({ estimate: '8' });
    expect([request.credits.reserved, await care.left()]).toEqual(['8.00', '12.00 + 8.00']);
    const [hold] = await get(`/wallets/${care.wallet}/reservations`);
    expect(await refusal(`/reservations/${hold.id}/release`, {})).toBe('409 MANAGED_ELSEWHERE');
    await estimate(request, '10');
    expect((await work(request, 'resolve', { cost: '6.5' })).credits).toEqual({
      ...{ asset: 'CREDITS', estimate: '10.00', reserved: '0.00', cost: '6.50', overage: '0.00' },
    });
    expect(await care.left()).toBe('13.50 + 0.00');

    for (const [cost, left] of [
      [undefined, '13.50'],
      ['12', '8.00'],
      ['5', '15.00'],
    ]) {
      await work(request, 'reopen');
      await work(request, 'resolve', { cost });
      expect(await care.left()).toBe(`${left} + 0.00`);
    }
    await work(await care.open({ estimate: '3' }), 'resolve');
    await work(await care.open({ estimate: '4' }), 'cancel');
    expect(await care.left()).toBe('12.00 + 0.00');
    await care.open({ estimate: '4' });
    await act(care, 'cancel');
    expect(await care.left()).toBe('0.00 + 0.00');
  });

  test('that is resolved again keeps its last cost or estimate, also when that is nothing', async () => {
    const care = await service({}, '20');
    const request = await care.open({ estimate: '8' });
    await work(request, 'resolve', { cost: '0' });
    for (const [amount, left] of [
      [undefined, '20.00'],
      ['6', '14.00'],
      ['4', '16.00'],
    ]) {
      await work(request, 'reopen');
      if (amount) await estimate(request, amount);
      await work(request, 'resolve');
      expect(await care.left()).toBe(`${left} + 0.00`);
    }
  });

  test('is paid in the asset that the entitlement was given, by whoever holds it then', async () => {
    const care = await service({ credit: { block_when_exhausted: true } });
    await post(`/entitlements/${care.code}/credits`, { amount: '20', asset: 'POINTS' });
    const request = await care.open({ estimate: '2' });
    const { id: organization_id } = await post('/organizations', { name: 'Heirs' });
    await sidecar.succeed('PATCH', `/v1/entitlements/${care.code}`, { organization_id });
    expect((await work(request, 'resolve', { cost: '9' })).credits).toMatchObject({ asset: 'POINTS', overage: '0.00' });
    const [heirs] = await get(`/wallets?organization_id=${organization_id}`);
    expect([await balance(care.wallet), await balance(heirs.id)]).toEqual([
      ['2.00', '0.00'],
      ['9.00', '0.00'],
    ]);
  });

  test('goes on without credits, and the admin is told what to bill', async () => {
    const care = await service({}, '5');
    const request = await care.open({ estimate: '8' });
    expect((await work(request, 'resolve', { cost: '9' })).credits).toMatchObject({ cost: '9.00', overage: '4.00' });
    expect(await subjects('admin@example.com')).toContain(
      `[Shop] 4.00 CREDITS of service_request:${request.id} are unpaid`,
    );
    await post(`/entitlements/${care.code}/credits`, { amount: '10' });
    await work(request, 'reopen');
    await work(request, 'resolve');
    expect(await care.left()).toBe('10.00 + 0.00');
  });

  test('is refused without them under block_when_exhausted, and a customer sets no estimate or cost', async () => {
    const care = await service({ credit: { block_when_exhausted: true } }, '5');
    const customer = asUser(sidecar, { id: 90, email: care.email });
    const ask = (fields) => customer('POST', '/v1/me/service-requests', care.request(fields));
    expect((await ask({ estimate: '0' })).status).toBe(422);
    const request = (await ask()).body.data;
    expect(await refusal('/service-requests', care.request({ estimate: '6' }))).toBe('409 credits_exhausted');
    expect((await estimate(request, '6')).status).toBe(409);
    await estimate(request, '5');
    expect((await ask()).body.error.code).toBe('credits_exhausted');
    await customer('POST', `/v1/me/service-requests/${request.id}/cancel`);
    expect((await ask()).status).toBe(201);
  });

  test.each([
    ['fifo', ['10.00', '6.00']],
    ['lifo', ['6.00', '10.00']],
  ])('spends by the consumption order %s', async (consumption_order, newestFirst) => {
    const care = await service({ credit: { consumption_order } }, '10', '10');
    await work(await care.open(), 'resolve', { cost: '4' });
    expect((await get(`/wallets/${care.wallet}/lots`)).map(({ available }) => available)).toEqual(newestFirst);
  });

  test.each([
    [20, [0, 1, 1, 1, 2]],
    [50, [1, 1, 1, 1, 2]],
    [0, [0, 0, 0, 0, 0]],
  ])('below %i percent has the customer told once for each top-up', async (low_balance_percent, expected) => {
    const care = await service({ notification: { low_balance_percent } }, '100');
    const told = [];
    for (const cost of ['80', '0.01', '5', undefined, '100']) {
      if (cost) await work(await care.open(), 'resolve', { cost });
      else await post(`/entitlements/${care.code}/credits`, { amount: '100' });
      told.push((await subjects(care.email)).filter((subject) => subject.includes('running low')).length);
    }
    expect(told).toEqual(expected);
  });
});

describe('at the checkout', () => {
  let lastUserId = 100;

  /** A signed-in buyer with 100 USD of credit, and an unpaid order that uses 30 of it. */
  async function shopper({ isProven = true } = {}) {
    const [goods, credit] = [await sidecar.addProduct({ class: 'ORD' }), await pack({ asset: 'USD' })];
    const id = ++lastUserId;
    const sale = await buy(credit, {}, { customer_id: id });
    const fee = { total: '-30.00', meta_data: [{ key: '_gatehouse_credit', value: 'yes' }] };
    const order = orderOf(
      goods,
      {},
      { billing: sale.order.billing, total: '20.00', currency: 'USD', fee_lines: [fee] },
    );
    const basket = {
      user: { id, email: isProven ? sale.email : null },
      currency: 'USD',
      items: [{ product_id: goods.id, variation_id: 0 }],
    };
    const ref = `woocommerce:${order.id}`;
    return {
      ...{ ...sale, ref, credit },
      spendable: async (fields) => (await post('/plugin/credit-offer', { ...basket, ...fields })).spendable,
      hold: async (fields) =>
        (await send('/plugin/credit-hold', { ...basket, order: ref, amount: '30.00', at: nextReportTime(), ...fields }))
          .status,
      async say(status, { refunded_total, ...fields } = {}) {
        const unpaid = ['pending', 'failed', 'on-hold'].includes(status) && { date_paid_gmt: null };
        await report(order, { status, fee_lines: [{ ...fee, refunded_total }], ...unpaid, ...fields });
        return sale.left();
      },
    };
  }

  test('credit is held, released on failure, committed on payment and returned on refund', async () => {
    const { spendable, hold, say, left, ref } = await shopper();
    expect([await spendable(), await hold(), await hold(), await left()]).toEqual([
      '100.00',
      200,
      200,
      '70.00 + 30.00',
    ]);
    expect([await spendable(), await spendable({ order: ref })]).toEqual(['70.00', '100.00']);
    const failedAt = nextReportTime();
    expect(await say('failed', { date_modified_gmt: failedAt })).toBe('100.00 + 0.00');
    await hold();
    expect(await say('failed', { date_modified_gmt: failedAt, transaction_id: 'late' })).toBe('70.00 + 30.00');
    expect([await say('processing'), await say('completed'), await hold(), await left()]).toEqual([
      ...['70.00 + 0.00', '70.00 + 0.00', 200, '70.00 + 0.00'],
    ]);
    expect(await say('completed', { refunded_total: '-10.00' })).toBe('80.00 + 0.00');
    expect(await say('completed')).toBe('80.00 + 0.00');
    expect([await say('refunded'), await say('refunded')]).toEqual(['100.00 + 0.00', '100.00 + 0.00']);
  });

  test('a double click holds it once, and a full refund that only Stripe reports returns it', async () => {
    const { hold, say, left } = await shopper();
    await Promise.all([hold(), hold(), hold()]);
    expect(await left()).toBe('70.00 + 30.00');
    const card = payment({ amount: 2000 });
    await say('processing', { transaction_id: card.intent });
    for (const [cents, expected] of [
      [500, '70.00'],
      [2000, '100.00'],
    ]) {
      await sender(sidecar)(card.refunded(cents));
      await deliverOutbox(sidecar, 'credits');
      expect(await left()).toBe(`${expected} + 0.00`);
    }
    expect(await say('processing')).toBe('100.00 + 0.00');
  });

  test('the hold of an order that is gone can be released, but not committed', async () => {
    const { hold, wallet, left } = await shopper();
    await hold();
    const [{ id }] = await get(`/wallets/${wallet}/reservations`);
    expect(await refusal(`/reservations/${id}/commit`, {})).toBe('409 MANAGED_ELSEWHERE');
    await post(`/reservations/${id}/release`);
    expect(await left()).toBe('100.00 + 0.00');
  });

  test('refunding one line of an order that credit partly paid does not reach the other', async () => {
    const refunds = { credits_on_refund: 'proportional', approval_required: 'none' };
    const [product, goods] = [
      await pack({ policies: { refund: refunds } }),
      await sidecar.addProduct({ class: 'ORD' }),
    ];
    const order = orderOf(product, {}, { total: '70.00' });
    order.line_items.push({ ...order.line_items[0], id: 2, product_id: goods.id });
    await refund({ order }, '50.00');
    const { code, credits } = (await sidecar.entitlementsOf(order)).find(({ product_id }) => product_id === product.id);
    expect(credits[0].lots).toMatchObject([{ available: '100.00' }]);

    const buyer = asUser(sidecar, { id: ++lastUserId, email: order.billing.email });
    const { body } = await buyer('POST', '/v1/me/refunds', { entitlement_code: code });
    expect(body.data).toMatchObject({ status: 'pending' });
  });

  test("an order's reports end the same in any order, with any repeats", async () => {
    const STORIES = [
      [['pending', 'failed', 'processing', 'completed'], '70.00 + 0.00'],
      [['on-hold', 'processing', 'refunded'], '100.00 + 0.00'],
      [['processing', 'cancelled', 'pending'], '100.00 + 0.00'],
      [['pending', 'cancelled', 'processing'], '70.00 + 0.00'],
    ];
    const endsAlike = fc.asyncProperty(fc.constantFrom(...STORIES), fc.gen(), async ([statuses, expected], draw) => {
      const { hold, say, left } = await shopper();
      await hold();
      const reports = statuses.map((status) => [status, { date_modified_gmt: nextReportTime() }]);
      const twice = [...reports, ...reports];
      for (const [index, [status, fields]] of draw(fc.shuffledSubarray, twice, { minLength: twice.length }).entries())
        await say(status, { ...fields, number: index });
      expect(await left()).toBe(expected);
    });
    await fc.assert(endsAlike, { seed: 11, numRuns: 12, endOnFailure: true });
  });

  test('credit is not held twice over, for more credit, or for somebody who only typed the address', async () => {
    const { spendable, hold, credit, wallet, left } = await shopper({ isProven: false });
    await post('/credits', { wallet_id: wallet, asset: 'USD', amount: '500' });
    expect([await spendable(), await spendable({ user: { id: 999, email: null } })]).toEqual(['100.00', '0']);
    const items = [{ product_id: credit.id, variation_id: 0 }];
    expect([await spendable({ items }), await hold({ items }), await spendable({ currency: 'EUR' })]).toEqual([
      '0',
      422,
      '0',
    ]);
    const statuses = await Promise.all([1, 2, 3].map((id) => hold({ order: `woocommerce:${id}`, amount: '60.00' })));
    expect([statuses.sort(), await left()]).toEqual([[200, 422, 422], '540.00 + 60.00']);
  });

  test('a hold lasts a day, or 90 for a bank transfer, and a payment after that takes what is left', async () => {
    const [card, bank] = [await shopper(), await shopper()];
    await Promise.all([card.hold(), bank.hold()]);
    await bank.say('on-hold');
    await sidecar.advance('2027-02-01T12:00:00Z');
    expect([await card.left(), await bank.left()]).toEqual(['100.00 + 0.00', '70.00 + 30.00']);
    await debit(card.wallet, '90', { asset: 'USD' });
    expect(await card.say('processing')).toBe('0.00 + 0.00');
    await post('/credits', { wallet_id: card.wallet, asset: 'USD', amount: '50' });
    expect(await card.say('completed')).toBe('50.00 + 0.00');
    expect((await subjects('admin@example.com')).filter((subject) => subject.includes(card.ref))).toEqual([
      `[Shop] 20.00 USD of ${card.ref} are unpaid`,
    ]);
    expect(await card.say('refunded')).toBe('60.00 + 0.00');
  });
});

test("credits last for their policy's months, with a warning before and grace after", async () => {
  await sidecar.advance('2027-03-31T12:00:00Z');
  const { id: organization_id } = await post('/organizations', { name: 'Acme' });
  await govern('organization', organization_id, { credit: { expiration_months: 24 } });
  const hosting = await pack({ class: 'SVC' });
  const acme = await post('/entitlements', { class: 'SVC', product_id: hosting.id, organization_id });
  expect(acme.credits).toMatchObject([{ lots: [{ kind: 'included', expires_at: '2029-03-31T12:00:00.000Z' }] }]);
  expect(await get(`/wallets/${acme.credits[0].wallet_id}`)).toMatchObject({ organization_id, customer_id: null });

  const credit = { purchased_expiration_months: 1, grace_days_before_expiration: 7, grace_days_after_expiration: 3 };
  const [brief, lasting] = [
    await buy(await pack({ policies: { credit } })),
    await buy(await pack({ policies: { credit: { purchased_expiration_months: 0 } } })),
  ];
  const story = [];
  for (const instant of ['04-23T11:59', '04-23T12:00', '05-03T11:59', '05-03T12:00']) {
    await sidecar.advance(`2027-${instant}:00Z`);
    story.push([
      await brief.left(),
      (await subjects(brief.email)).filter((subject) => /expire soon/.test(subject)).length,
    ]);
  }
  expect(story).toEqual([
    ['100.00 + 0.00', 0],
    ['100.00 + 0.00', 1],
    ['100.00 + 0.00', 1],
    ['0.00 + 0.00', 1],
  ]);
  await sidecar.advance('2040-01-01T00:00:00Z');
  expect([await lasting.left(), await balance(acme.credits[0].wallet_id, 'CREDITS')]).toEqual([
    '100.00 + 0.00',
    ['0.00', '0.00'],
  ]);
});
