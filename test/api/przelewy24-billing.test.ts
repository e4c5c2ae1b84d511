import { afterAll, afterEach, beforeEach, describe, expect, test } from 'vitest';
import { newEmail, useBilling } from '../support/billing.ts';
import { mailsTo } from '../support/messages.ts';
import { linkCalls } from '../support/payment-links.ts';
import { startPrzelewy24 } from '../support/przelewy24-stand-in.ts';
import { deliverOutbox } from '../support/spine.ts';

const p24 = await startPrzelewy24();
const billing = useBilling({ settings: p24.settings });
const { sidecar, instant, show, paid, invoices, entitlement } = billing;
const { offer, buy, tryToBuy, comeBack, subscriptionsOf, payLink } = linkCalls(sidecar);

beforeEach(async () => {
  await billing.begin();
  p24.reset();
  // So that only Gatehouse stands between a repeated call and a second charge.
  p24.forgetsRepeats = true;
});
afterEach(() => billing.expectSettled());
afterAll(() => p24.stop());

const price = (more) => billing.price(10000, { currency: 'PLN', ...more });
const callsTo = (path) => p24.calls.filter((call) => call === path).length;
const statusOf = async (subscription) => [(await show(subscription)).status, (await entitlement(subscription)).status];

/** Takes the warnings that the story has caused out of the log. */
const expectLogged = (words) => expect(sidecar.logLines.splice(0).join()).toContain(words);

/** Does what is due, and then what Przelewy24's notifications lead to. */
async function on(day) {
  await billing.on(day);
  expect((await p24.deliver(`${sidecar.url}/v1/webhooks/przelewy24`)).filter((status) => status !== 200)).toEqual([]);
  await billing.on();
  await deliverOutbox(sidecar, 'przelewy24_returns');
}

async function subscribe(more) {
  const email = newEmail();
  const { card } = p24.pay(await buy(await price(more), { email }));
  await on();
  return { ...(await subscriptionsOf(email))[0], card, email };
}

describe('the first payment', () => {
  test('is by card alone, and once it is notified and verified gives a saved card and a licence', async () => {
    const [{ id: product_id }, email] = [await sidecar.addLicensedProduct(), newEmail()];
    const page = await buy(await price({ product_id }), { email, first_name: 'Zofia', last_name: 'Żak' });
    const { urlReturn, ...registered } = p24.pageAt(page);
    const notify = 'https://store.example/index.php?rest_route=/gatehouse/v1/webhooks/przelewy24';
    expect(registered).toMatchObject({
      ...{ channel: 4096, amount: 10000, currency: 'PLN', client: 'Zofia Żak', language: 'pl', timeLimit: 30 },
      ...{ urlStatus: notify, urlCardPaymentNotification: notify },
    });
    expect(await comeBack(urlReturn)).toMatchObject({ state: 'pending', page_url: page });

    const { card, orderId } = p24.pay(page, p24.addCard({ mask: '4444****4444', cardDate: '042099' }));
    await on();
    const [started] = await subscriptionsOf(email);
    expect(started).toMatchObject({
      ...{ status: 'active', gateway: 'przelewy24', next_billing_at: instant('05-01') },
      card: { brand: 'visa', last4: '4444', expires: '2099-04' },
      buyer_details: { instrument_id: card.refId },
    });
    expect([p24.payments.at(-1).status, callsTo('transaction/verify')]).toEqual([2, 1]);
    expect((await sidecar.succeed('GET', '/v1/payments'))[0].refs).toEqual([orderId]);
    expect(await comeBack(urlReturn)).toMatchObject({ state: 'paid', charged: '100.00 PLN' });
    const [license] = (await entitlement(started)).licenses;
    expect((await sidecar.asSite({ ...license, product_id }).activate()).body.status).toBe('valid');

    p24.announce(p24.payments.at(-1));
    await on();
    expect([await paid(started), p24.takenFrom(card)]).toEqual([[10000], [10000]]);
  });

  test('for a single sale may be a transfer, which is found without any notification', async () => {
    const email = newEmail();
    p24.pay(await buy(await price({ interval: null }), { email }), null);
    await billing.on('04-01T12:10');
    expect(p24.payments.at(-1).status).toBe(2);
    expect((await mailsTo(sidecar, email)).map(({ subject }) => subject)).toContain('Your receipt for Purchase');
  });

  test('sells nothing when it is declined, and what is paid too late goes back', async () => {
    const email = newEmail();
    const page = await buy(await price(), { email });
    const { returnUrl } = p24.pay(page, p24.addCard({ declines: 'err53' }));
    await on('04-01T12:20');
    expect(await comeBack(returnUrl)).toMatchObject({ state: 'pending', page_url: null });
    await on('04-01T13:00');
    expect(await comeBack(returnUrl)).toMatchObject({ state: 'failed', reason: 'The card was declined.' });
    const { card } = p24.pay(page);
    await on();
    expect([await subscriptionsOf(email), p24.takenFrom(card)]).toEqual([[], [0]]);
  });

  test('is offered in its currencies only, and a page that cannot be opened uses no coupon', async () => {
    const namesFor = async (plan) => (await offer(plan)).body.data.gateways.map(({ name }) => name);
    const plan = await price();
    expect([await namesFor(plan), await namesFor(await price({ currency: 'USD' }))]).toEqual([
      ['przelewy24', 'test'],
      ['test'],
    ]);
    await sidecar.succeed('POST', '/v1/coupons', { code: 'RABAT', percent: '10', max_redemptions: 1 });
    p24.fail('transaction/register', 500);
    expect((await tryToBuy(plan, { coupons: ['RABAT'] })).status).toBe(503);
    expectLogged('opened no payment page');
    const { returnUrl } = p24.pay(await buy(plan, { coupons: ['RABAT'] }));
    expect((await comeBack(returnUrl)).charged).toBe('90.00 PLN');
  });

  test("may be charged to the card of an earlier payment, named by that one's order id", async () => {
    const { card } = await subscribe();
    const started = await billing.subscribe(await price(), {
      gateway: 'przelewy24',
      payment_method: p24.payments.at(-1).orderId,
    });
    expect([started.status, p24.takenFrom(card)]).toEqual(['active', [10000, 10000]]);
  });

  test('of a trial that needs a card is 1.00, which is returned', async () => {
    const { id: product_id } = await sidecar.addProduct({ class: 'EDU' });
    await sidecar.succeed('PUT', `/v1/policies/product/${product_id}`, { trial: { require_payment_method: true } });
    const started = await subscribe({ product_id, trial_days: 14 });
    expect([started.subscription_phase, p24.takenFrom(started.card)]).toEqual(['TRIAL', [0]]);
    await on('04-15');
    expect([await paid(started), p24.takenFrom(started.card)]).toEqual([[10000], [0, 10000]]);
  });
});

describe('a renewal', () => {
  test("registers a new session with the card's reference, counts once notified, and stops at the term's end", async () => {
    const started = await subscribe({ cycles: 3 });
    const first = p24.transactions.at(-1);
    p24.isBankSlow = true;
    await on('05-01');
    const renewal = p24.transactions.at(-1);
    expect(renewal).toMatchObject({ amount: 10000, currency: 'PLN', methodRefId: started.card.refId, isCharged: true });
    expect(renewal.sessionId).not.toBe(first.sessionId);
    expect(await paid(started)).toEqual([10000]);

    p24.isBankSlow = false;
    p24.attempt(renewal, started.card);
    await on();
    expect([await paid(started), (await entitlement(started)).expires_at]).toEqual([[10000, 10000], instant('06-01')]);
    for (const day of ['06-01', '07-01', '08-01']) await on(day);
    expect([p24.takenFrom(started.card), (await show(started)).state]).toEqual([[10000, 10000, 10000], 'EXPIRED']);
  });

  test('that is declined is tried again after 4, 24 and 72 hours, and then access ends until it is paid', async () => {
    const started = await subscribe();
    started.card.declines = 'err53';
    const charges = [];
    for (const time of ['01T12:00', '01T15:59', '01T16:00', '02T15:59', '02T16:00', '05T15:59']) {
      await on(`05-${time}`);
      charges.push(callsTo('card/charge'));
    }
    expect([charges, await statusOf(started)]).toEqual([
      [1, 1, 2, 2, 3, 3],
      ['past_due', 'active'],
    ]);
    await on('05-05T16:00');
    expect(await statusOf(started)).toEqual(['unpaid', 'suspended']);
    await on('05-20');
    expect(callsTo('card/charge')).toBe(4);

    const link = await payLink(started);
    const { card } = p24.pay(await link.start());
    await on();
    expect(await statusOf(started)).toEqual(['active', 'active']);
    await on((await show(started)).next_billing_at);
    expect([p24.takenFrom(started.card), p24.takenFrom(card)]).toEqual([[10000], [10000, 10000]]);
  });

  test('that succeeds on a retry keeps its day, and the next failure counts from the start', async () => {
    const started = await subscribe();
    started.card.declines = 'err53';
    for (const time of ['05-01', '05-01T16:00']) await on(time);
    started.card.declines = undefined;
    await on('05-02T16:00');
    expect(await show(started)).toMatchObject({ status: 'active', next_billing_at: instant('06-01') });
    started.card.declines = 'err53';
    for (const time of ['06-01', '06-01T16:00']) await on(time);
    expect((await show(started)).open_invoice.attempts).toBe(2);
  });

  test.each(['transaction/register', 'card/charge'])(
    'that is refused at %s is tried again after 4 hours',
    async (path) => {
      const started = await subscribe();
      p24.fail(path, 400);
      await on('05-01');
      await on('05-01T15:59');
      expect((await show(started)).status).toBe('past_due');
      await on('05-01T16:00');
      expect([(await show(started)).status, p24.takenFrom(started.card)]).toEqual(['active', [10000, 10000]]);
      expectLogged('refused a charge');
    },
  );

  test('is not tried again with a card that is invalid, and not at all without a reference', async () => {
    const invalid = await subscribe();
    p24.hasCardServices = false;
    const unsaved = await subscribe();
    expectLogged('gave no card reference');
    invalid.card.declines = 'err56';
    await on('05-01');
    expect([(await show(invalid)).status, (await show(unsaved)).status]).toEqual(['past_due', 'unpaid']);
    await on('05-05T16:00');
    expect([(await show(invalid)).status, callsTo('card/charge')]).toEqual(['unpaid', 1]);
    await on('06-05');
    expect([(await show(invalid)).state, (await show(unsaved)).state]).toEqual(['CANCELED', 'CANCELED']);
  });

  test.each([
    ['transaction/register', 'lose'],
    ['card/charge', 'lose'],
    ['card/charge', 'drop'],
    ['transaction/verify', 'lose'],
  ])('is charged once when %s fails (%s) and no notification comes', async (path, fault) => {
    const started = await subscribe();
    p24.fail(path, fault);
    for (const time of ['12:00', '12:01', '13:01', '14:01', '20:00']) await billing.on(`05-01T${time}`);
    expect([await paid(started), p24.takenFrom(started.card)]).toEqual([
      [10000, 10000],
      [10000, 10000],
    ]);
    expectLogged('payment not settled');
  });

  test('that stalls is not made again by the seller or the customer', async () => {
    const started = await subscribe();
    const [arrival, run] = [p24.stall('card/charge'), on('05-01')];
    const release = await arrival;
    const refusals = [
      await sidecar.api('POST', billing.path(started, '/retry')),
      await (await payLink(started)).tryToStart(),
    ];
    release();
    await run;
    expect(refusals.map(({ body }) => body.error.code)).toEqual(['payment_pending', 'payment_pending']);
    expect([await paid(started), p24.takenFrom(started.card)]).toEqual([
      [10000, 10000],
      [10000, 10000],
    ]);
  });
});

describe('the customer', () => {
  test('changes the card by a payment of 1.00, which is returned', async () => {
    const started = await subscribe();
    const link = await payLink(started);
    const page = await link.start();
    expect(p24.pageAt(page)).toMatchObject({
      amount: 100,
      channel: 4096,
      description: expect.stringContaining('refunded'),
    });
    const { card } = p24.pay(page, p24.addCard({ mask: '5555xxxx2222' }));
    await on();
    expect([await link.result(), await link.offer()]).toMatchObject([
      { state: 'paid', charged: null },
      { card: { last4: '2222' } },
    ]);
    await on('05-01');
    expect([p24.takenFrom(started.card), p24.takenFrom(card)]).toEqual([[10000], [0, 10000]]);
  });

  test('gets the same page while it is fresh, holds back the retry with it, and pays once on two pages', async () => {
    const started = await subscribe();
    started.card.declines = 'err53';
    await on('05-01');
    await on('05-01T15:50');
    const link = await payLink(started);
    const stale = await link.start();
    await on('05-01T16:00');
    expect([await link.start(), callsTo('card/charge')]).toEqual([stale, 1]);
    await on('05-01T16:25');
    const fresh = await link.start();
    expect(fresh).not.toBe(stale);
    const card = p24.addCard();
    for (const page of [stale, fresh]) p24.pay(page, card);
    await on();
    expect([await paid(started), p24.takenFrom(card)]).toEqual([
      [10000, 10000],
      [0, 10000],
    ]);
  });

  test('is refunded in part and then in full, once each, which ends the subscription', async () => {
    const started = await subscribe();
    const refund = async (wish) =>
      sidecar.succeed('POST', `/v1/orders/${(await invoices(started))[0].ref}/refund`, wish);
    p24.fail('transaction/refund', 'lose');
    await refund({ amount: '25.00' });
    for (const time of ['04-01', '04-01T13:00']) await on(time);
    expect([p24.takenFrom(started.card), (await invoices(started))[0].amount_refunded]).toEqual([[7500], 2500]);
    expectLogged('not answering');
    await refund({});
    await on();
    await on('05-01');
    expect([p24.takenFrom(started.card), await statusOf(started)]).toEqual([[0], ['cancelled', 'cancelled']]);
  });
});
