import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { NEXT_STATUSES, REFUND_STATUSES } from '../../sidecar/modules/refunds/statuses.ts';
import { mailsTo } from '../support/messages.ts';
import { linkedLine, paidOrder } from '../support/orders.ts';
import { startRefundingStore } from '../support/refunding-store.ts';
import { useSidecar } from '../support/sidecar.ts';
import { asUser, deliverOutbox } from '../support/spine.ts';

const store = await startRefundingStore();
const sidecar = useSidecar({ settings: { GATEHOUSE_WORDPRESS_URL: store.url } });
const DAY_MS = 86_400_000;
const AUTOMATIC = { auto_refund: true };

const later = (ms) => sidecar.setClock(sidecar.data.read().now.getTime() + ms);
const storeNow = () => sidecar.data.read().now.toISOString().slice(0, 19);
const carryOut = () => deliverOutbox(sidecar, 'refunds');
const codeOf = ({ status, body }) => [status, body.error?.code];
const total = (amounts) => amounts.reduce((sum, amount) => sum + Number(amount), 0);
const decide = ({ id }, verb, body) => sidecar.api('POST', `/v1/refunds/${id}/${verb}`, body);
const shown = ({ id }) => sidecar.succeed('GET', `/v1/refunds/${id}`);
const alertsOn = async ({ code }) =>
  (await mailsTo(sidecar, 'admin@example.com')).filter(
    ({ subject, text }) => /refund/.test(subject) && text.includes(code),
  );

let lastBuyer = 0;

/** An order with a line for each price. It stands for its first line too. */
async function sell({ prices = ['80.00'], policy, productClass = 'ORD', licensed, line, ...fields } = {}) {
  const email = `buyer${++lastBuyer}@example.com`;
  const portal = asUser(sidecar, { id: lastBuyer, email });
  const product = await (licensed ? sidecar.addLicensedProduct() : sidecar.addProduct({ class: productClass }));
  if (policy) await sidecar.succeed('PUT', `/v1/policies/product/${product.id}`, { refund: policy });
  const order = paidOrder(
    prices.map((price) => ({ product_id: product.id, name: 'Care', total: price, ...line })),
    { billing: { email }, total: String(total(prices)), date_paid_gmt: storeNow(), ...fields },
  );
  await sidecar.deliver(order);

  const byHand = [];
  const sent = () => store.refunds.filter(({ order_id }) => order_id === order.id);
  const refundedOf = (id) => total([...byHand, ...sent()].filter((r) => r.line_id === id).map((r) => r.amount));
  const report = () =>
    sidecar.deliver({
      ...order,
      refunds: [...byHand, ...sent()].map(({ amount }) => ({ total: `-${amount}` })),
      line_items: order.line_items.map((item) => ({ ...item, refunded_total: refundedOf(item.id) })),
    });
  const entitlements = (await sidecar.entitlementsOf(order)).sort((a, b) => a.code.localeCompare(b.code));
  const lines = entitlements.map(({ code, licenses }, index) => ({
    code,
    licenses,
    ask: (body) => portal('POST', '/v1/me/refunds', { entitlement_code: code, ...body }),
    enter: (body) => sidecar.api('POST', '/v1/refunds', { entitlement_code: code, ...body }),
    entitlement: () => sidecar.succeed('GET', `/v1/entitlements/${code}`),
    payments: async () => (await portal('GET', `/v1/me/entitlements/${code}/payments`)).body.data,
    timeline: async () =>
      (await sidecar.succeed('GET', `/v1/entitlements/${code}/timeline`))
        .filter(({ action }) => action.startsWith('refund.'))
        .reverse(),
    refunded: () => refundedOf(index + 1),
    refundInStore(amount) {
      byHand.push({ line_id: index + 1, amount });
      return report();
    },
  }));
  const mails = async () => (await mailsTo(sidecar, email)).filter(({ subject }) => /refund/.test(subject));
  return { ...lines[0], lines, order, email, portal, sent, report, mails };
}

const requestOf = async (call) => {
  const answer = await call;
  expect(answer.status, JSON.stringify(answer.body)).toBeLessThan(300);
  return answer.body.data;
};

describe('a request', () => {
  test('waits for approval, is refunded with its tax, and cancels the entitlement', async () => {
    const sale = await sell({ licensed: true, line: { total_tax: '16.00' }, total: '96.00' });
    const request = await requestOf(sale.ask({ reason: 'Bought <twice>' }));
    expect(request).toMatchObject({ status: 'pending', amount: '96.00', currency: 'USD', requested_by: 'customer' });
    await carryOut();
    expect(sale.sent()).toEqual([]);
    expect((await alertsOn(sale)).map(({ text }) => text)).toEqual([expect.stringContaining('Bought <twice>')]);

    await decide(request, 'approve');
    await carryOut();
    expect(sale.sent()).toMatchObject([{ amount: '96.00', line_id: 1, completes_line: true }]);
    expect(await sale.entitlement()).toMatchObject({
      status: 'cancelled',
      cancel_reason: 'refund',
      licenses: [{ status: 'disabled' }],
      refunds: [{ status: 'refunded' }],
    });
    expect((await sale.mails()).map(({ subject }) => subject)).toEqual([
      'We have your refund request for Care',
      'We have refunded 96.00 USD for Care',
    ]);
    const steps = (await sale.timeline()).map(({ action, decided_by }) => [action, ...decided_by.map((d) => d.field)]);
    expect(steps).toEqual([
      ['refund.requested', 'refund.refund_window_days'],
      ['refund.pending', 'refund.auto_refund', 'refund.approval_required'],
      ['refund.approved'],
      ['refund.processing'],
      ['refund.refunded'],
    ]);
    expect(codeOf(await sale.ask())).toEqual([409, 'nothing_to_refund']);
    expect(codeOf(await decide(request, 'approve'))).toEqual([409, 'invalid_transition']);
  });

  test('can be rejected with a note, withdrawn by its maker alone, or granted in part', async () => {
    const [sale, other] = [await sell(), await sell()];
    await decide(await requestOf(sale.ask()), 'reject', { note: 'It was downloaded.' });
    expect((await sale.mails()).at(-1).text).toContain('It was downloaded.');

    const path = `/v1/me/refunds/${(await requestOf(sale.ask())).id}`;
    expect(codeOf(await sale.ask())).toEqual([409, 'refund_in_progress']);
    for (const answer of [
      await other.portal('GET', path),
      await other.portal('POST', `${path}/withdraw`),
      await other.ask({ entitlement_code: sale.code }),
    ]) {
      expect(answer.status).toBe(404);
    }
    await sale.portal('POST', `${path}/withdraw`);

    const third = await requestOf(sale.ask({ amount: '50' }));
    expect((await decide(third, 'approve', { amount: '50.01' })).status).toBe(422);
    await decide(third, 'approve', { amount: '30' });
    await carryOut();
    await sale.report();
    expect(sale.sent()).toMatchObject([{ amount: '30.00', completes_line: false }]);
    expect((await sale.entitlement()).status).toBe('active');
    expect(await sale.payments()).toMatchObject([{ paid: '80.00', refunded: '30.00', refundable: '50.00' }]);
    const statuses = async (query) => (await sidecar.succeed('GET', `/v1/refunds?${query}`)).map((row) => row.status);
    expect(await statuses(`entitlement_code=${sale.code}`)).toEqual(['refunded', 'withdrawn', 'rejected']);
    expect(await statuses(`entitlement_code=${sale.code}&status=rejected`)).toEqual(['rejected']);
  });

  test('is refused a bad amount, an unknown payment, no payment, and an eleventh try', async () => {
    const [sale, yen] = [await sell(), await sell({ currency: 'JPY', prices: ['800'] })];
    for (const amount of ['0', '-1', '80.01', '1.005', '1,50', '1e1', 5])
      expect(Object.keys((await sale.ask({ amount })).body.error.fields)).toEqual(['amount']);
    expect((await yen.ask({ amount: '0.50' })).body.error.message).toBe('amount must have at most 0 decimals in JPY.');
    expect((await sale.ask({ payment_id: (await yen.payments())[0].id })).status).toBe(422);
    expect(codeOf(await (await sell({ prices: ['0.00'] })).ask())).toEqual([409, 'nothing_to_refund']);
    for (let tries = 0; tries < 10; tries++) await decide(await requestOf(sale.ask()), 'reject');
    expect(codeOf(await sale.ask())).toEqual([409, 'too_many_requests']);
  });

  test('is for the newest payment, within a window of its own', async () => {
    const sale = await sell({ licensed: true });
    await sidecar.succeed('PATCH', `/v1/entitlements/${sale.code}`, { expires_at: '2030-01-01' });
    await later(40 * DAY_MS);
    const renewal = paidOrder([linkedLine('renewal', sale.licenses[0], { total: '60.00' })], {
      billing: { email: sale.email },
      total: '60.00',
      date_paid_gmt: storeNow(),
    });
    await sidecar.deliver(renewal);
    const [, first] = await sale.payments();
    expect(codeOf(await sale.ask({ payment_id: first.id }))).toEqual([409, 'refund_window_closed']);
    const request = await requestOf(sale.ask());
    expect(request).toMatchObject({ order: `woocommerce:${renewal.id}`, amount: '60.00' });
    await decide(request, 'approve');
    await carryOut();
    expect((await sale.entitlement()).status).toBe('active');
    expect(codeOf(await sale.enter())).toEqual([409, 'nothing_to_refund']);
  });

  test('cannot come back to being carried out', () => {
    const reach = (status) => NEXT_STATUSES[status].flatMap((next) => [next, ...reach(next)]);
    expect(new Set(['pending', ...reach('pending')])).toEqual(new Set(REFUND_STATUSES));
    expect(reach('processing')).not.toContain('processing');
  });
});

describe('the policy', () => {
  test.each([
    ['PLG', undefined, 30],
    ['ENV', undefined, 30],
    ['ORD', undefined, 30],
    ['AFL', undefined, 30],
    ['EDU', undefined, 7],
    ['SVC', { refund_window_days: 3 }, 3],
  ])('the window of %s under %j is %i days from the payment', async (productClass, policy, days) => {
    const { lines } = await sell({ productClass, policy, prices: ['10.00', '10.00'] });
    await later(days * DAY_MS);
    const inTime = await requestOf(lines[0].ask());
    await later(1000);
    expect(codeOf(await lines[1].ask())).toEqual([409, 'refund_window_closed']);
    expect((await requestOf(decide(inTime, 'approve'))).status).toBe('approved');
  });

  test('a service is not refunded on request, but an admin can', async () => {
    const sale = await sell({ productClass: 'SVC' });
    expect(codeOf(await sale.ask())).toEqual([409, 'not_refundable']);
    const entered = await requestOf(sale.enter({ approve: false }));
    expect(entered).toMatchObject({ status: 'pending', requested_by: 'admin' });
    await decide(entered, 'reject');
    expect((await requestOf(sale.enter({ amount: '5' }))).status).toBe('approved');
  });

  test.each([
    [{}, '1.00', 'pending'],
    [AUTOMATIC, '100.00', 'approved'],
    [AUTOMATIC, '100.01', 'pending'],
    [{ ...AUTOMATIC, auto_refund_max: '150' }, '150.00', 'approved'],
    [{ approval_required: 'none' }, '500.00', 'approved'],
  ])('under %j a request for %s is %s', async (policy, amount, status) => {
    expect((await requestOf((await sell({ policy, prices: ['500.00'] })).ask({ amount }))).status).toBe(status);
  });

  test('splitting a refund by amount or by line does not get round the threshold', async () => {
    const sale = await sell({ policy: AUTOMATIC, prices: ['150.00'] });
    const statuses = [];
    for (const amount of ['60', '40', '0.01']) {
      statuses.push((await requestOf(sale.ask({ amount }))).status);
      await carryOut();
    }
    expect(statuses).toEqual(['approved', 'approved', 'pending']);
    expect((await sale.timeline()).at(-1)).toMatchObject({
      summary: expect.stringContaining('100.01 USD'),
      decided_by: [{ value: true, level: 'product' }, { value: '100.00', level: 'default' }, { value: 'admin' }],
    });

    const { lines } = await sell({ policy: AUTOMATIC, prices: ['60.00', '60.00'] });
    const both = await Promise.all(lines.map((line) => requestOf(line.ask())));
    expect(both.map(({ status }) => status).sort()).toEqual(['approved', 'pending']);
  });

  test('without partial refunds the customer asks for all or nothing', async () => {
    const sale = await sell({ policy: { allow_partial_refunds: false } });
    expect((await sale.ask({ amount: '79.99' })).body.error.message).toContain('must be all of 80.00 USD');
    expect((await sale.ask({ amount: '80' })).status).toBe(201);
  });

  test.each([
    [true, 'cancelled', 1],
    [false, 'active', 0],
  ])('with cancel_entitlement %s, parts that add up to all leave it %s', async (cancel_entitlement, status, ended) => {
    const sale = await sell({ policy: { cancel_entitlement }, prices: ['80.00', '20.00'] });
    const subscription = `woocommerce:9${sale.order.id}`;
    const billed = sidecar.db.updateTable('gh_entitlements').set({ subscription_ref: subscription });
    await billed.where('code', '=', sale.code).execute();
    for (const amount of ['30', '50']) {
      await sale.enter({ amount });
      await carryOut();
    }
    await sale.report();
    expect([(await sale.entitlement()).status, (await sale.lines[1].entitlement()).status]).toEqual([status, 'active']);
    const requests = await sidecar.events('subscription.end_requested');
    expect(requests.filter((request) => request.subscription === subscription)).toHaveLength(ended);
  });
});

describe('carrying out', () => {
  test('a lost answer is asked for again, and holds up the next refund of the order', async () => {
    await carryOut();
    const sale = await sell({ prices: ['80.00', '20.00'] });
    const requests = [await requestOf(sale.enter()), await requestOf(sale.lines[1].enter())];
    const statuses = () => Promise.all(requests.map(async (request) => (await shown(request)).status));
    store.next = { losesAnswer: true };
    await carryOut();
    await sale.report();
    expect(await statuses()).toEqual(['processing', 'approved']);
    expect(codeOf(await decide(requests[0], 'confirm-payout'))).toEqual([409, 'invalid_transition']);
    await later(60_000);
    await carryOut();
    expect(await statuses()).toEqual(['refunded', 'refunded']);
    expect(sale.sent().map(({ amount }) => amount)).toEqual(['80.00', '20.00']);
  });

  test("a biller's refusal tells the admin why and what to do, and ends automatic refunds of the order", async () => {
    const sale = await sell({ policy: AUTOMATIC });
    const request = await requestOf(sale.enter());
    store.next = { refusal: 'The balance is too low.' };
    await carryOut();
    expect(await shown(request)).toMatchObject({ status: 'failed', failure: 'The balance is too low.' });
    expect((await alertsOn(sale))[0].text).toMatch(/The balance is too low\..*refund it there/s);
    const toCustomer = [await sale.mails(), (await sale.portal('GET', '/v1/me/refunds')).body];
    expect(JSON.stringify(toCustomer)).toMatch(/has not gone through/);
    expect(JSON.stringify(toCustomer)).not.toMatch(/balance/);
    expect((await sale.entitlement()).status).toBe('active');
    expect(await requestOf(sale.ask())).toMatchObject({ status: 'pending', amount: '80.00' });
  });

  test('a refund that the store only recorded waits for the admin to send the money', async () => {
    const sale = await sell();
    const request = await requestOf(sale.enter());
    store.next = { moved_money: false };
    await carryOut();
    expect((await alertsOn(sale))[0].text).toContain('Send 80.00 USD to the customer yourself');
    expect(codeOf(await sale.enter())).toEqual([409, 'nothing_to_refund']);
    expect((await requestOf(decide(request, 'confirm-payout'))).status).toBe('refunded');
    expect((await sale.mails()).map(({ subject }) => subject)).toEqual([
      'Your refund for Care is granted',
      'We have refunded 80.00 USD for Care',
    ]);
  });

  test('a refund made in the store needs no request, and answers or limits one', async () => {
    const service = await sell({ productClass: 'SVC' });
    await service.refundInStore('80.00');
    expect(await service.entitlement()).toMatchObject({ status: 'cancelled', refunds: [] });

    const [whole, part, more, late] = [await sell(), await sell(), await sell(), await sell()];
    const requests = [whole.ask(), part.ask({ amount: '30' }), more.ask(), late.enter()];
    const [answered, matched, limited, approved] = await Promise.all(requests.map(requestOf));
    await whole.refundInStore('80.00');
    for (const sale of [part, more, late]) await sale.refundInStore('30.00');
    await decide(matched, 'approve');
    expect((await decide(limited, 'approve')).body.error.message).toContain('at most 50.00 USD');
    await carryOut();
    expect(await Promise.all([answered, matched, approved].map(shown))).toMatchObject([
      { status: 'superseded' },
      { status: 'superseded' },
      { status: 'failed', failure: 'Only 50.00 USD of the payment is left.' },
    ]);
    expect([whole, part, more, late].flatMap((sale) => sale.sent())).toEqual([]);
  });

  test('the purge erases the free text, which is nowhere else, and keeps the record', async () => {
    const sale = await sell();
    const request = await requestOf(sale.ask({ reason: 'A private matter' }));
    await decide(request, 'approve', { note: 'A private answer' });
    await carryOut();
    await sale.mails();
    const before = await shown(request);
    await later(366 * DAY_MS);
    await sidecar.advance();
    expect(before).toMatchObject({ reason: 'A private matter', note: 'A private answer', amount: '80.00' });
    expect(await shown(request)).toEqual({ ...before, reason: null, note: null });
    for (const table of ['gh_audit_log', 'gh_outbox'])
      expect(JSON.stringify(await sidecar.db.selectFrom(table).selectAll().execute())).not.toContain('A private');
  });

  test('in any mix of requests, store refunds and late reports, no more is refunded than was paid', async () => {
    const prices = [60, 40];
    const step = fc.record({
      act: fc.constantFrom('ask', 'enter', 'enter', 'approve', 'refund in store', 'report'),
      index: fc.nat(1),
      amount: fc.option(fc.integer({ min: 1, max: 45 }).map(String), { nil: undefined }),
      outcome: fc.constantFrom(undefined, {}, {}, { losesAnswer: true }, { refusal: 'No.' }, { moved_money: false }),
    });
    const property = fc.asyncProperty(fc.array(step, { minLength: 5, maxLength: 8 }), async (steps) => {
      const sale = await sell({ prices: prices.map(String), policy: { ...AUTOMATIC, auto_refund_max: '50' } });
      for (const { act, index, amount, outcome } of steps) {
        const line = sale.lines[index];
        const rest = prices[index] - line.refunded();
        if (act === 'ask' || act === 'enter') await Promise.all([line[act]({ amount }), line[act]({ amount })]);
        if (act === 'approve') await Promise.all((await line.entitlement()).refunds.map((r) => decide(r, 'approve')));
        if (act === 'refund in store' && rest > 0) await line.refundInStore(Math.min(rest, amount ?? rest));
        if (act === 'report') await sale.report();
        store.next = outcome ?? {};
        if (outcome) await later(60_000).then(() => Promise.all([carryOut(), carryOut()]));
      }
      store.next = {};
      await later(3_600_000).then(carryOut);

      const records = [];
      for (const [index, line] of sale.lines.entries()) {
        expect(line.refunded()).toBeLessThanOrEqual(prices[index]);
        expect(Number((await line.payments())[0].refundable)).toBe(prices[index] - line.refunded());
        records.push(...(await line.entitlement()).refunds);
      }
      const made = records.filter(({ status }) => ['refunded', 'awaiting_payout'].includes(status));
      expect(made.map(({ amount }) => amount).sort()).toEqual(
        sale
          .sent()
          .map(({ amount }) => amount)
          .sort(),
      );
    });
    await fc.assert(property, { seed: 1, numRuns: 15 });
  });
});
