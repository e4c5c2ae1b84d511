import { afterEach, describe, expect, onTestFinished, test } from 'vitest';
import { newEmail } from '../support/billing.ts';
import { mailsTo } from '../support/messages.ts';
import { useStripeBilling } from '../support/stripe-billing.ts';

const billing = await useStripeBilling();
const { sidecar, stripe, llc, begin, on, hear, instant, price, subscribe, show, paid, invoices, entitlement, taken } =
  billing;

// Stripe's events come in the end, and must undo nothing.
afterEach(async () => {
  await hear();
  await billing.expectSettled();
});

const plugin = (step, body) => sidecar.succeed('POST', `/v1/plugin/${step}`, body);
const parameter = (url, name) => new URL(url).searchParams.get(name);
const tries = (card) => llc.all('charge').filter(({ payment_method }) => payment_method === card.id).length;
const standing = async (started) => `${(await show(started)).status}, ${(await entitlement(started)).status}`;
const forgiveWarnings = () => expect(sidecar.logLines.splice(0).join()).toContain('payment not settled');

async function payLink(started) {
  const token = parameter((await sidecar.succeed('GET', billing.path(started, '/payment-link'))).url, 'gatehouse-pay');
  return {
    offer: () => plugin('pay/offer', { token }),
    open: async () => (await plugin('pay/start', { token })).url,
    result: async () => (await plugin('pay/result', { token })).state,
  };
}

/** A subscription of 10.00 a month, whose card is declined at its first renewal. */
async function declined(declines, more) {
  await begin();
  const started = await subscribe(await price(1000), more);
  started.card.declines = declines;
  await on('05-01');
  return started;
}

describe('a checkout link', () => {
  async function checkout(terms) {
    await begin();
    const variations = [{ variation_id: 0, activation_limit: 1, validity: { unit: 'year', value: 1 } }];
    const { id: product_id } = await sidecar.addLicensedProduct({ settings: { variations } });
    const { checkout_url } = await sidecar.succeed('GET', `/v1/prices/${await price(4900, { product_id, ...terms })}`);
    const email = newEmail();
    const token = parameter(checkout_url, 'gatehouse-buy');
    const { url } = await plugin('buy/start', { token, email, gateway: 'stripe_llc' });
    const back = llc.pageAt(url).success_url;
    const count = async (list) => (await sidecar.succeed('GET', `/v1/${list}?limit=200`)).length;
    const [orders, entitlements] = [await count('orders'), await count('entitlements')];
    return {
      url,
      email,
      result: async () => (await plugin('buy/result', { checkout: parameter(back, 'checkout') })).state,
      sold: async () => [(await count('orders')) - orders, (await count('entitlements')) - entitlements],
      subscription: async () => (await sidecar.succeed('GET', `/v1/subscriptions?email=${email}`))[0],
      async check() {
        const [{ licenses }] = await sidecar.succeed('GET', '/v1/entitlements?limit=1');
        const { body } = await sidecar.asSite({ ...licenses[0], product_id }).activate();
        return `${body.status} until ${body.expiration_date.slice(5, 10)}`;
      },
    };
  }

  test('sells a one-time price once, although the buyer returns and the events come twice', async () => {
    const { url, email, result, sold, check, subscription } = await checkout({ interval: null });
    llc.pay(url, { declines: 'insufficient_funds' });
    await hear();
    expect([await result(), await sold()]).toEqual(['pending', [0, 0]]);
    const card = llc.pay(url);
    const events = llc.takeEvents();
    expect((await Promise.all([result(), hear(events)]))[0]).toBe('paid');
    await hear(events.reverse());
    await on('04-02');
    expect([await sold(), await check(), taken(card)]).toEqual([[1, 1], 'valid until 04-01', [4900]]);
    expect([card.customer, await subscription()]).toEqual([null, undefined]);
    expect((await mailsTo(sidecar, email)).filter(({ text }) => text.includes('49.00 USD'))).toHaveLength(1);
  });

  test('starts a subscription on the word of the events alone, and its card pays the renewal', async () => {
    const { url, sold, check, subscription } = await checkout();
    const card = llc.pay(url, { last4: '1881' });
    await hear();
    expect([await sold(), await check()]).toEqual([[1, 1], 'valid until 05-01']);
    expect(await subscription()).toMatchObject({ gateway: 'stripe_llc', card: { last4: '1881', expires: '2030-04' } });
    await on('05-01');
    await hear();
    expect([await sold(), await check(), taken(card)]).toEqual([[2, 1], 'valid until 06-01', [4900, 4900]]);
    expect((await invoices(await subscription())).map(({ payment }) => payment)).toEqual(
      llc.takenFrom(card).map(({ payment_intent }) => payment_intent),
    );
  });

  test('delivers to a buyer who never returns, with no event', async () => {
    const { url, sold } = await checkout();
    llc.pay(url);
    await on('04-01T12:10');
    expect(await sold()).toEqual([1, 1]);
  });

  test('saves the card for a trial, and charges it when that ends', async () => {
    await sidecar.succeed('PUT', '/v1/policies/class/PLG', { trial: { require_payment_method: true } });
    const { url, result, check } = await checkout({ trial_days: 14 });
    const card = llc.pay(url);
    expect([await result(), await check(), taken(card)]).toEqual(['paid', 'valid until 04-15', []]);
    await on('04-15');
    expect([await check(), taken(card)]).toEqual(['valid until 05-15', [4900]]);
  });

  test('that is left is closed at Stripe, and sells nothing', async () => {
    const { url, result, sold } = await checkout();
    expect(llc.pageAt(url).expires_at * 1000).toBeLessThan(Date.now() + 3_600_000);
    await on('04-01T13:01');
    expect([llc.pageAt(url).status, await result(), await sold()]).toEqual(['expired', 'failed', [0, 0]]);
  });
});

describe('a renewal', () => {
  test('that is declined softly is retried after 4, 24 and 72 hours', async () => {
    const started = await declined('insufficient_funds');
    const { card } = started;
    const counts = [];
    for (const time of ['05-01T15:59', '05-01T16:00', '05-02T15:59', '05-02T16:00']) {
      await hear();
      await on(time);
      counts.push(tries(card) - 1);
    }
    expect([counts, await standing(started)]).toEqual([[1, 2, 2, 3], 'past_due, active']);
    card.declines = undefined;
    await on('05-05T16:00');
    expect([taken(card), await paid(started)]).toEqual(Array(2).fill([1000, 1000]));
    expect(await show(started)).toMatchObject({ status: 'active', next_billing_at: instant('06-01') });
  });

  test('that is declined hard is never retried, and another card on the pay link reactivates it', async () => {
    const started = await declined('stolen_card');
    await on('05-06');
    expect([tries(started.card), await standing(started)]).toEqual([2, 'unpaid, suspended']);
    const link = await payLink(started);
    expect(await link.offer()).toMatchObject({
      action: 'pay',
      bill: { amount: '10.00 USD', failure: 'The payment was declined.' },
    });
    const card = llc.pay(await link.open(), { last4: '1881' });
    expect([await link.result(), await standing(started)]).toEqual(['paid', 'active, active']);
    await on('06-06');
    expect([taken(started.card), taken(card)]).toEqual([[1000], [1000, 1000]]);
  });

  test('that needs 3-D Secure is paid by the link in the mail', async () => {
    const email = newEmail();
    const started = await declined('authentication_required', { email });
    await on('05-03');
    const { text } = (await mailsTo(sidecar, email)).find(({ subject }) => subject.includes('failed'));
    const token = /gatehouse-pay=(\w+)/.exec(text)[1];
    const [{ url }, again] = [await plugin('pay/start', { token }), await plugin('pay/start', { token })];
    expect([tries(started.card), again.url]).toEqual([2, url]);
    const card = llc.pay(url, { declines: 'authentication_required' });
    await hear();
    expect([await standing(started), taken(card), await paid(started)]).toEqual([
      'active, active',
      [1000],
      [1000, 1000],
    ]);
    expect((await entitlement(started)).expires_at).toBe(instant('06-01'));
  });

  test('is not retried while its customer is on the page, and is once they have left it', async () => {
    const started = await declined('insufficient_funds');
    started.card.declines = undefined;
    await on('05-01T15:30');
    const url = await (await payLink(started)).open();
    await on('05-01T16:15');
    expect(taken(started.card)).toEqual([1000]);
    await on('05-01T16:45');
    expect([llc.pageAt(url).status, taken(started.card)]).toEqual(['expired', [1000, 1000]]);
  });

  test('goes to the card that was saved on the pay link, which itself takes nothing', async () => {
    await begin();
    const started = await subscribe(await price(1000));
    const link = await payLink(started);
    expect((await link.offer()).action).toBe('change_card');
    const card = llc.pay(await link.open(), { last4: '1881' });
    expect([await link.result(), (await show(started)).card.last4, taken(card)]).toEqual(['paid', '1881', []]);
    await on('05-01');
    expect([taken(started.card), taken(card)]).toEqual([[1000], [1000]]);
  });

  test.each([
    ['the replies to its confirmation are lost', () => stripe.loseReplies(/confirm$/), [1000, 1000]],
    ['the replies to its creation are lost', () => stripe.loseReplies(/payment_intents$/), [1000]],
  ])('is charged once when %s and the keys are forgotten', async (_name, fail, meanwhile) => {
    await begin();
    const started = await subscribe(await price(1000));
    stripe.forgetsKeys = true;
    fail();
    await on('05-01');
    forgiveWarnings();
    expect([taken(started.card), await paid(started), await standing(started)]).toEqual([
      meanwhile,
      [1000],
      'active, active',
    ]);
    stripe.mend();
    stripe.forgetsKeys = true;
    await on('05-03');
    expect([taken(started.card), await paid(started)]).toEqual(Array(2).fill([1000, 1000]));
  });

  test('that finds Stripe down after 40 days away blames no card, and keeps its entitlement', async () => {
    await begin();
    const started = await subscribe(await price(1000));
    await on('04-30');
    stripe.isDown = true;
    await on('06-09');
    forgiveWarnings();
    expect((await show(started)).open_invoice).toMatchObject({ attempts: 0, failure: null });
    stripe.mend();
    await on('06-09T12:01');
    expect([taken(started.card), await standing(started)]).toEqual([[1000, 1000, 1000], 'active, active']);
    expect(await entitlement(started)).toMatchObject({ code: started.entitlement, expires_at: instant('07-01') });
  });

  test('that stalls at Stripe can be neither retried nor paid by the link', async () => {
    const started = await declined('insufficient_funds');
    started.card.declines = undefined;
    const stalled = stripe.stall(/confirm$/, 'before');
    const run = on('05-01T16:00');
    await stalled.reached;
    const link = await payLink(started);
    await expect(link.open()).rejects.toThrow('payment_pending');
    await expect(billing.act(started, 'retry')).rejects.toThrow('payment_pending');
    stalled.resume();
    await run;
    expect([taken(started.card), await paid(started)]).toEqual(Array(2).fill([1000, 1000]));
  });
});

test.each([
  ['insufficient_funds', 'The card has insufficient funds.'],
  ['authentication_required', 'The bank asks the cardholder to confirm the payment.'],
])('an upgrade that is declined with %s voids its invoice and changes nothing', async (declines, reason) => {
  await begin();
  const [started, dearer] = [await subscribe(await price(1000)), await price(2000)];
  await hear();
  await on('04-16');
  const state = async () => [{ ...(await show(started)), updated_at: null }, await entitlement(started)];
  const before = await state();
  started.card.declines = declines;
  const { id: previewId } = await billing.preview(started, { price: dearer });
  const { status, body } = await sidecar.api('POST', billing.path(started), { previewId });
  expect([status, body.error]).toEqual([
    400,
    { code: 'invoice_billing_failed', message: expect.stringContaining(reason) },
  ]);
  await hear();
  expect(await state()).toEqual(before);
  expect((await invoices(started)).map((invoice) => invoice.status)).toEqual(['paid', 'void']);
  expect(llc.all('payment_intent').at(-1).status).toBe('canceled');

  started.card.declines = undefined;
  expect((await billing.changePlan(started, { price: dearer })).amountDue).toBe(500);
  await on('05-01');
  expect(taken(started.card)).toEqual([1000, 500, 2000]);
});

const lastInvoice = async (started) => (await invoices(started)).at(-1);
const refund = async (started, amount) =>
  sidecar.succeed('POST', `/v1/orders/${(await lastInvoice(started)).ref}/refund`, { amount });
const lastCharge = ({ card }) => llc.takenFrom(card).at(-1);
const refundInDashboard = (started, amount) =>
  llc.refund({ payment_intent: lastCharge(started).payment_intent, amount });

/** The credit notes of its last invoice, which must add up to what that shows as refunded. */
async function credited(started) {
  const { ref, amount_refunded } = await lastInvoice(started);
  const amounts = (await sidecar.succeed('GET', `/v1/invoices/${ref}/credit-notes`)).map(({ amount }) => amount);
  expect(amounts.reduce((sum, amount) => sum + amount, 0)).toBe(amount_refunded);
  return amounts;
}

describe('a refund', () => {
  test('gets one credit note, whether it is ours or made in the Dashboard, and the last ends it all', async () => {
    await begin();
    const started = await subscribe(await price(1000));
    await refund(started, '2.50');
    await on();
    refundInDashboard(started, 100);
    const events = llc.takeEvents();
    await hear(events);
    await hear(events.reverse());
    expect([await credited(started), await standing(started)]).toEqual([[250, 100], 'active, active']);
    await refund(started);
    await on();
    await hear();
    await on('05-01');
    expect([await credited(started), await standing(started)]).toEqual([[250, 100, 650], 'cancelled, cancelled']);
    expect(llc.takenFrom(started.card)).toMatchObject([{ amount_refunded: 1000 }]);
  });

  test('whose reply is lost moves money once, and its event adds no credit note', async () => {
    await begin();
    const started = await subscribe(await price(1000));
    await refund(started, '2.50');
    stripe.loseReplies(/POST .*refunds/);
    await on();
    await hear();
    stripe.mend();
    stripe.forgetsKeys = true;
    sidecar.logLines.length = 0;
    await on('04-03');
    expect([await credited(started), lastCharge(started).amount_refunded]).toEqual([[250], 250]);
  });

  test('that the Dashboard has forestalled leaves a credit note for what was returned there', async () => {
    await begin();
    const started = await subscribe(await price(1000));
    await refund(started, '6.00');
    refundInDashboard(started, 500);
    await hear();
    expect([await credited(started), lastCharge(started).amount_refunded]).toEqual([[500], 500]);
  });

  test('that is heard of before its payment gets its credit note', async () => {
    await begin();
    const started = await subscribe(await price(1000));
    const stalled = stripe.stall(/confirm$/, 'after');
    const run = on('05-01');
    await stalled.reached;
    refundInDashboard(started, 300);
    await billing.deliver();
    stalled.resume();
    await run;
    await on('05-01T12:05');
    await hear();
    expect(await credited(started)).toEqual([300]);
  });
});

test.each([
  ['won', 'active, active', [1000, 1000]],
  ['lost', 'cancelled, cancelled', [1000]],
])('a dispute suspends and bars refunds, and once it is %s leaves it %s', async (verdict, after, amounts) => {
  await begin();
  const started = await subscribe(await price(1000));
  const close = llc.dispute(lastCharge(started));
  await hear();
  expect(await standing(started)).toBe('active, suspended');
  await expect(refund(started)).rejects.toThrow('disputed');
  await on('04-20');
  close(verdict);
  await hear();
  await on('05-01');
  expect([await standing(started), taken(started.card), await credited(started)]).toEqual([after, amounts, []]);
});

describe('one payment for three renewals', () => {
  const switchBundling = (isOn) =>
    sidecar.succeed('POST', '/v1/merchant-configs/default', { enableRecurringPaymentBundling: isOn });

  async function bundled() {
    await begin();
    await switchBundling(true);
    onTestFinished(() => switchBundling(false));
    const [buyer, all] = [{ email: newEmail(), card: llc.saveCard() }, []];
    for (const amount of [1000, 2000, 3000]) all.push(await subscribe(await price(amount), buyer));
    await on('05-01');
    expect(taken(buyer.card)).toEqual([1000, 2000, 3000, 6000]);
    const each = (read) => Promise.all(all.map(read));
    return { all, each, paidUntil: () => each(async (one) => (await entitlement(one)).expires_at.slice(5, 10)) };
  }

  test('is refunded for one order by us, and for all in proportion in the Dashboard', async () => {
    const { all, each, paidUntil } = await bundled();
    await refund(all[0]);
    await on();
    await hear();
    expect(await each(credited)).toEqual([[1000], [], []]);
    expect(await paidUntil()).toEqual(['05-01', '06-01', '06-01']);

    refundInDashboard(all[0], 1000);
    const events = llc.takeEvents();
    await hear([...events, ...events]);
    expect(await each(credited)).toEqual([[1000], [400], [600]]);
    refundInDashboard(all[0], 3500);
    await hear();
    expect(await each(credited)).toEqual([[1000], [400, 1400], [600, 2100]]);
    expect(await paidUntil()).toEqual(['05-01', '06-01', '06-01']);

    await refund(all[1]);
    await on();
    refundInDashboard(all[0], 300);
    await hear();
    expect(await each(credited)).toEqual([[1000], [400, 1400, 200], [600, 2100, 300]]);
    expect([await paidUntil(), lastCharge(all[0]).refunded]).toEqual([Array(3).fill('05-01'), true]);
  });

  test('is disputed for all of them', async () => {
    const { all, each } = await bundled();
    const close = llc.dispute(lastCharge(all[0]));
    await hear();
    expect(await each(standing)).toEqual(Array(3).fill('active, suspended'));
    const disputesOf = async (one) => sidecar.succeed('GET', `/v1/disputes?order=${(await lastInvoice(one)).ref}`);
    expect(await each(disputesOf)).toMatchObject(Array(3).fill([{ status: 'open', amount: 6000 }]));
    close('lost');
    await hear();
    expect(await each(standing)).toEqual(Array(3).fill('cancelled, cancelled'));
  });
});
