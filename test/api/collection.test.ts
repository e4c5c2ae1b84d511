import { afterEach, describe, expect, test } from 'vitest';
import { dayOf, newEmail, useBilling } from '../support/billing.ts';
import { mailsTo } from '../support/messages.ts';

const billing = useBilling();
const { sidecar, begin, on, instant, price, subscribe, show, act, edit, paid, invoices, entitlement, setPolicy } =
  billing;

afterEach(() => billing.expectSettled());

const standing = async (subscription) => [(await show(subscription)).status, (await entitlement(subscription)).status];
const charges = async (since) =>
  (await billing.attempts()).filter(({ created_at }) => created_at >= new Date(instant(since)));
const timesOf = (attempts) => attempts.map(({ created_at }) => created_at.toISOString());

describe('a renewal that fails', () => {
  async function withCard(payment_method) {
    await begin();
    const email = newEmail();
    const started = await subscribe(await price(1000), { email });
    await edit(started, { payment_method });
    return { started, email };
  }

  test('is tried again after 4, 24 and 72 hours, then suspends, and ends when nobody pays', async () => {
    const { started, email } = await withCard('insufficient_funds');
    const tries = ['05-01T12:00', '05-01T16:00', '05-02T16:00', '05-05T16:00'];
    await on(tries[0]);
    expect(await show(started)).toMatchObject({ state: 'PAST_DUE', next_billing_at: instant(tries[1]) });
    expect((await mailsTo(sidecar, email)).at(-1).text).toMatch(
      /insufficient funds\. We will try again[\s\S]*\?gatehouse-pay=[0-9a-f]{32}/,
    );
    for (const time of ['05-01T15:59', ...tries.slice(1, 3), '05-05T15:59']) await on(time);
    expect(await standing(started)).toEqual(['past_due', 'active']);
    await on(tries[3]);
    expect(await standing(started)).toEqual(['unpaid', 'suspended']);
    await on('08-01');
    expect(timesOf(await charges('05-01'))).toEqual(tries.map(instant));
    expect(await standing(started)).toEqual(['cancelled', 'cancelled']);
    expect((await invoices(started)).map(({ status, attempts }) => [status, attempts])).toEqual([
      ['paid', 0],
      ['void', 4],
    ]);
  });

  test("follows the policy's schedule", async () => {
    const { started } = await withCard('insufficient_funds');
    await setPolicy(started, { payment_recovery: { retry_hours: [48] } });
    for (const day of ['05-01', '05-02', '05-03', '05-09']) await on(day);
    expect(timesOf(await charges('05-01'))).toEqual([instant('05-01'), instant('05-03')]);
  });

  test.each(['stolen', 'authenticate'])(
    'is not tried again with a card that answers %s, and a new card recovers it',
    async (card) => {
      const { started, email } = await withCard(card);
      await on('05-01');
      expect((await mailsTo(sidecar, email)).at(-1).text).toContain('We will not try this card again');
      for (const day of ['05-02', '05-06']) await on(day);
      expect([await standing(started), (await charges('05-01')).length]).toEqual([['unpaid', 'suspended'], 1]);
      await edit(started, { payment_method: 'ok' });
      expect(await standing(started)).toEqual(['active', 'active']);
      expect([await paid(started), (await entitlement(started)).expires_at]).toEqual([
        [1000, 1000],
        (await show(started)).next_billing_at,
      ]);
      expect(await sidecar.events('subscription.recovered')).toContainEqual(
        expect.objectContaining({ subscription: started.id }),
      );
    },
  );

  test('keeps its date when it is paid during the retries, and counts from the payment once access was lost for long', async () => {
    const { started } = await withCard('insufficient_funds');
    await on('05-01');
    expect((await act(started, 'retry')).open_invoice.attempts).toBe(2);
    await on('05-02');
    expect((await edit(started, { payment_method: 'ok' })).next_billing_at).toBe(instant('06-01'));
    await edit(started, { payment_method: 'stolen' });
    for (const day of ['06-01', '06-06', '06-25']) await on(day);
    expect((await edit(started, { payment_method: 'ok' })).next_billing_at).toBe(instant('07-25'));
    expect((await invoices(started)).map(({ period_start }) => period_start)).toEqual(
      ['04-01', '05-01', '06-25'].map(instant),
    );
    expect(await entitlement(started)).toMatchObject({ status: 'active', expires_at: instant('07-25') });
  });
});

test('the holder of a card that is about to expire is warned once', async () => {
  await begin();
  const email = newEmail();
  const started = await subscribe(await price(1000), { email, payment_method: `ok:${instant('06-01').slice(0, 7)}` });
  const warnings = async () =>
    (await mailsTo(sidecar, email)).filter(({ subject }) => subject.includes('expires soon'));
  await on('05-31');
  expect(await warnings()).toEqual([]);
  for (const day of ['06-02', '07-02']) await on(day);
  expect(await warnings()).toMatchObject([{ text: expect.stringContaining('?gatehouse-pay=') }]);
  expect(await paid(started)).toHaveLength(4);
});

describe('bundling', () => {
  const bundling = (isOn) =>
    sidecar.succeed('POST', '/v1/merchant-configs/default', { enableRecurringPaymentBundling: isOn });
  const amounts = async () =>
    (await charges('05-01T00:00')).map(({ amount, currency }) => `${amount} ${currency}`).sort();

  /** One customer's subscriptions, each begun at its time on 1 April. */
  async function customerWith(wishes, isOn = true) {
    await begin('04-01T08:00');
    await bundling(isOn);
    const [email, all] = [newEmail(), []];
    for (const { at = '04-01T08:00', amount = 1000, currency = 'USD', ...more } of wishes) {
      await on(at);
      all.push(await subscribe(await price(amount, { currency }), { email, ...more }));
    }
    return all;
  }

  test('is off at first', async () => {
    expect(await sidecar.succeed('GET', '/v1/merchant-configs/default')).toEqual({
      id: 'default',
      enableRecurringPaymentBundling: false,
    });
    await customerWith([{}, {}], false);
    await on('05-01');
    expect(await amounts()).toEqual(['1000 USD', '1000 USD']);
  });

  test('A at 08:00 and B at 14:00 are one payment with two invoices, and C in euros is another', async () => {
    const [a, c, b] = await customerWith([
      {},
      { at: '04-01T08:30', currency: 'EUR' },
      { at: '04-01T14:00', amount: 2500 },
    ]);
    await on('05-01T08:00');
    expect(await amounts()).toEqual(['3500 USD']);
    await on('05-01T14:00');
    expect(await amounts()).toEqual(['1000 EUR', '3500 USD']);
    const [ofA, ofB, ofC] = (await Promise.all([a, b, c].map(invoices))).map(([, renewal]) => renewal);
    expect([ofA.amount_paid, ofB.amount_paid, ofB.payment, ofC.payment === ofA.payment]).toEqual([
      1000,
      2500,
      ofA.payment,
      false,
    ]);
    expect([(await show(a)).next_billing_at, (await entitlement(b)).expires_at]).toEqual([
      instant('06-01T08:00'),
      instant('06-01T14:00'),
    ]);
  });

  test.each([
    ['customer', { email: 'other@example.com' }],
    ['card', { payment_method: 'ok:2999-01' }],
    ['capture method', { capture_method: 'manual' }],
    ['capture delay', { capture_delay_hours: 1 }],
    ['day', { at: '04-02T08:01' }],
  ])('another %s is charged apart', async (_criterion, other) => {
    const [, apart] = await customerWith([{}, other]);
    await on('05-01T08:00');
    await on('05-02T08:01');
    expect(await amounts()).toEqual(['1000 USD', '1000 USD']);
    await sidecar.succeed('DELETE', billing.path(apart));
  });

  test('seven make a bundle of five and one of two, and exactly 24 hours is within the window', async () => {
    await customerWith([...Array(6).fill({}), { at: '04-02T08:00' }]);
    await on('05-01T08:00');
    expect(await amounts()).toEqual(['2000 USD', '5000 USD']);
  });

  async function failingPair(policy) {
    const pair = await customerWith([{}, {}]);
    for (const one of pair) {
      await setPolicy(one, policy);
      await edit(one, { payment_method: 'insufficient_funds' });
    }
    await on('05-01T08:00');
    await bundling(false);
    await on('05-01T12:00');
    return pair;
  }

  test('a bundle that fails twice cancels all of it, and stays a bundle when bundling is switched off', async () => {
    const pair = await failingPair({});
    expect(await amounts()).toEqual(['2000 USD', '2000 USD']);
    for (const one of pair) expect(await standing(one)).toEqual(['cancelled', 'cancelled']);
  });

  test('the policy can have its members tried one by one', async () => {
    const pair = await failingPair({ payment_recovery: { bundle_failure: 'retry_each' } });
    expect(await amounts()).toEqual(['1000 USD', '1000 USD', '2000 USD']);
    for (const one of pair) expect(await standing(one)).toEqual(['past_due', 'active']);
  });
});

describe('in Warsaw', () => {
  const warsaw = useBilling({ now: '2027-01-31T01:30:00Z', options: { timezone_string: 'Europe/Warsaw' } });

  test('three years from 31 January keep the month ends, the leap day and the local hour', async () => {
    const started = await warsaw.subscribe(await warsaw.price(1000));
    for (let month = 0; month < 36; month++) await warsaw.on((await warsaw.show(started)).next_billing_at);
    const issued = await warsaw.invoices(started);
    const starts = issued.map(({ period_start }) => period_start);
    const lastDays = Array.from({ length: 37 }, (_, month) =>
      dayOf(new Date(Date.UTC(2027, month + 1, 0)).toISOString()),
    );
    expect(starts.map(dayOf)).toEqual(lastDays);
    expect(starts.slice(1)).toEqual(issued.slice(0, -1).map(({ period_end }) => period_end));
    const local = new Intl.DateTimeFormat('en-GB', { timeZone: 'Europe/Warsaw', timeStyle: 'short' });
    expect(new Set(starts.map((start) => local.format(new Date(start))))).toEqual(new Set(['02:30']));
    // 02:30 comes twice on 31 October 2027.
    expect(starts).toEqual(
      expect.arrayContaining(['2027-10-31T00:30:00.000Z', '2028-02-29T01:30:00.000Z', '2028-03-31T00:30:00.000Z']),
    );
    expect(issued.map(({ amount_paid }) => amount_paid)).toEqual(Array(37).fill(1000));
    expect(await warsaw.entitlement(started)).toMatchObject({
      status: 'active',
      expires_at: '2030-02-28T01:30:00.000Z',
    });
    await warsaw.expectSettled();
  });

  test('an hour that the clocks skip is billed once, and the next day is on time again', async () => {
    await warsaw.on('2030-03-30T01:30:00Z');
    const started = await warsaw.subscribe(await warsaw.price(100, { interval: 'day' }));
    await warsaw.on('2030-04-01T00:30:00Z');
    const starts = (await warsaw.invoices(started)).map(({ period_start }) => period_start);
    expect(starts).toEqual(['2030-03-30T01:30:00.000Z', '2030-03-31T01:30:00.000Z', '2030-04-01T00:30:00.000Z']);
  });
});
