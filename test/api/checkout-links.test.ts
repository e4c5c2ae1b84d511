import { afterEach, describe, expect, onTestFinished, test } from 'vitest';
import { newEmail, useBilling } from '../support/billing.ts';
import { http } from '../support/client.ts';
import { mailsTo } from '../support/messages.ts';
import { linkCalls } from '../support/payment-links.ts';

const billing = useBilling();
const { sidecar, begin, on, instant, price, subscribe, show, edit, paid, entitlement } = billing;
const { offer, buy, tryToBuy, comeBack, subscriptionsOf, payLink } = linkCalls(sidecar);

afterEach(() => billing.expectSettled());

const oneTime = (amount, more) => price(amount, { interval: null, ...more });
const fieldsOf = ({ body }) => Object.keys(body.error.fields);

async function trialPrice(trial) {
  const { id: product_id } = await sidecar.addProduct({ class: 'EDU' });
  await sidecar.succeed('PUT', `/v1/policies/product/${product_id}`, { trial });
  return price(1000, { product_id, trial_days: 7 });
}

test.each([
  [{ amount: 9.5 }, 'amount'],
  [{ interval_count: 121 }, 'interval_count'],
  [{ interval: null, trial_days: 7 }, 'trial_days'],
  [{ discount_phase: { amount: 1001, intervals: 1 } }, 'discount_phase.amount'],
  [{ product_id: 404 }, 'product_id'],
  [{ tax_rate_ids: [404] }, 'tax_rate_ids.0'],
  [{ billing_entity: 'nobody' }, 'billing_entity'],
])('a price with %o is refused by its field', async (fields, field) => {
  const wish = { amount: 1000, currency: 'USD', interval: 'month', ...fields };
  expect(fieldsOf(await sidecar.api('POST', '/v1/prices', wish))).toEqual([field]);
});

test('an edit of a price keeps its link and what it does not name', async () => {
  const path = `/v1/prices/${await price(1000, { trial_days: 7, cycles: 3, tax_mode: 'inclusive' })}`;
  const [before, edits] = [await sidecar.succeed('GET', path), { amount: 1200, cycles: null }];
  expect(await sidecar.succeed('PUT', path, edits)).toEqual({ ...before, ...edits });
});

describe('a checkout link', () => {
  test('sells once at the price that was shown, with one key and one receipt', async () => {
    await begin();
    const [{ id: product_id }, email] = [await sidecar.addLicensedProduct(), newEmail()];
    const sold = await oneTime(4900, { product_id });
    const back = await buy(sold, { email });
    await sidecar.succeed('PUT', `/v1/prices/${sold}`, { amount: 9900, active: false });
    const thanks = { state: 'paid', charged: '49.00 USD', trial_ends_at: null };
    expect(await Promise.all([comeBack(back), comeBack(back)])).toMatchObject([thanks, thanks]);
    await on();
    const mails = await mailsTo(sidecar, email);
    expect(mails.map(({ text }) => [/^[\da-f]{32}$/m.test(text), /received 49\.00 USD/.test(text)]).sort()).toEqual([
      [false, true],
      [true, false],
    ]);
    expect([(await offer(sold)).status, (await tryToBuy(sold)).status]).toEqual([404, 404]);
    expect(await subscriptionsOf(email)).toEqual([]);
  });

  test('completes a sale whose buyer never comes back, and needs no gateway for what is free', async () => {
    await begin();
    const email = newEmail();
    await buy(await price(1000), { email });
    expect(await subscriptionsOf(email)).toEqual([]);
    await on('04-01T12:10');
    expect(await subscriptionsOf(email)).toMatchObject([{ status: 'active', card: { last4: '4242' } }]);
    expect(await comeBack(await buy(await oneTime(0)))).toMatchObject({ state: 'paid', charged: null });
    expect(await billing.attempts()).toHaveLength(1);
  });

  test('begins a trial without a card, asks for payment at its end, and gives no second one', async () => {
    await begin();
    const [plan, email] = [await trialPrice({ enabled: true }), newEmail()];
    expect((await offer(plan)).body.data.terms.trial).toEqual({ days: 7, needs_card: false, converts: true });
    expect(await comeBack(await buy(plan, { email }))).toMatchObject({
      charged: null,
      trial_ends_at: instant('04-08'),
    });
    const [started] = await subscriptionsOf(email);
    expect([started.card, (await entitlement(started)).status]).toEqual([null, 'active']);

    await on('04-08');
    expect((await mailsTo(sidecar, email)).map(({ text }) => text).join()).toContain('gatehouse-pay=');
    const link = await payLink(started);
    await link.start();
    expect(await link.result()).toMatchObject({ state: 'paid', charged: '10.00 USD' });
    await on('05-08');
    expect([await paid(started), (await entitlement(started)).status]).toEqual([[1000, 1000], 'active']);

    expect((await tryToBuy(plan, { email })).body.error.code).toBe('trial_used');
    expect((await comeBack(await buy(plan, { email, skip_trial: true }))).charged).toBe('10.00 USD');
  });

  test('saves a card for a trial that needs one, and two open pages make one trial', async () => {
    await begin();
    const [plan, email] = [await trialPrice({ require_payment_method: true }), newEmail()];
    const [first, second] = [await buy(plan, { email }), await buy(plan, { email })];
    expect([await comeBack(second), await comeBack(first)]).toMatchObject([
      { state: 'paid', charged: null, trial_ends_at: instant('04-08') },
      { state: 'failed' },
    ]);
    await on('04-08');
    expect(await Promise.all((await subscriptionsOf(email)).map(paid))).toEqual([[1000]]);
  });

  test("gives a coupon back to the buyer who left its page, and leaves that buyer's other pages open", async () => {
    await begin();
    for (const code of ['LAST', 'OTHER'])
      await sidecar.succeed('POST', '/v1/coupons', { code, percent: '50', max_redemptions: 1 });
    const [sold, email] = [await oneTime(1000), newEmail()];
    const wish = { email, coupons: ['last'] };
    const [other, left] = [await buy(sold, { email, coupons: ['other'] }), await buy(sold, wish)];
    expect(fieldsOf(await tryToBuy(sold, { coupons: ['last'] }))).toEqual(['coupons.0']);
    const again = await buy(sold, wish);
    expect([await comeBack(left), await comeBack(again), await comeBack(other)]).toMatchObject([
      { state: 'failed' },
      { charged: '5.00 USD' },
      { charged: '5.00 USD' },
    ]);
    expect(fieldsOf(await tryToBuy(sold, wish))).toEqual(['coupons.0']);
  });

  test('asks where the buyer lives when that decides the tax, and else names the rates', async () => {
    await begin();
    const addRate = (rate) => sidecar.succeed('POST', '/v1/tax-rates', rate);
    const vat = await addRate({ name: 'VAT', percent: '23', country: 'PL' });
    await addRate({ name: 'Sales tax', percent: '7.25', country: 'US', state: 'CA' });
    onTestFinished(() => sidecar.db.updateTable('gh_tax_rates').set({ is_active: 0 }).execute());
    const sold = await oneTime(10000);
    const { terms, countries, states } = (await offer(sold, { locale: 'de_DE_formal' })).body.data;
    expect([terms.tax, states, countries[1]]).toEqual(['added', ['US-CA'], { code: 'EG', name: 'Ägypten' }]);
    // Those of ISO 3166-1, and Kosovo.
    expect(countries).toHaveLength(250);
    expect(fieldsOf(await tryToBuy(sold))).toEqual(['address.country']);
    const chargedIn = async (address) => (await comeBack(await buy(sold, { address }))).charged;
    expect([await chargedIn({ country: 'PL' }), await chargedIn({ country: 'US', state: 'US-CA' })]).toEqual([
      '123.00 USD',
      '107.25 USD',
    ]);

    const fixed = await oneTime(10000, { tax_rate_ids: [vat.id], tax_mode: 'inclusive' });
    expect((await offer(fixed)).body.data).toMatchObject({
      terms: { tax: 'included', tax_rates: [{ name: 'VAT', percent: '23' }] },
      countries: [],
    });
  });

  test('refuses what a buyer may not choose, and a 21st open page', async () => {
    await begin();
    const [sold, email] = [await oneTime(1000), newEmail()];
    for (const wish of [{ email: 'nobody' }, { gateway: 'paypal' }, { trial_days: 99 }, { payment_method: 'ok' }])
      expect(fieldsOf(await tryToBuy(sold, wish))).toEqual(Object.keys(wish));
    expect(await billing.attempts()).toEqual([]);
    expect((await http('POST', `${sidecar.url}/v1/plugin/buy/offer`, { body: { token: 'a' } })).status).toBe(401);

    for (let opened = 0; opened < 20; opened++) await buy(sold, { email });
    expect((await tryToBuy(sold, { email })).body.error.code).toBe('too_many_checkouts');
    await on('04-01T13:00');
    expect((await tryToBuy(sold, { email })).status).toBe(200);
  });
});

describe("a subscription's payment link", () => {
  test('pays an invoiced subscription once, and saves no card', async () => {
    await begin();
    const started = await subscribe(await price(9900), {
      gateway: undefined,
      payment_method: undefined,
      collection_method: 'SEND_INVOICE',
    });
    const link = await payLink(started);
    expect(await link.offer()).toMatchObject({ action: 'pay', saves_card: false, bill: { amount: '99.00 USD' } });
    await link.start();
    expect(await link.result()).toMatchObject({ state: 'paid', charged: '99.00 USD' });
    expect([await paid(started), (await show(started)).card, (await entitlement(started)).status]).toEqual([
      [9900],
      null,
      'active',
    ]);
    expect([(await link.offer()).action, (await link.tryToStart()).body.error.code]).toEqual([
      'none',
      'no_open_invoice',
    ]);
  });

  test('lets the customer confirm what the bank would not take unasked, and begins nothing that was not offered', async () => {
    await begin();
    const started = await subscribe(await price(1000));
    const link = await payLink(started);
    await edit(started, { payment_method: 'authenticate' });
    await on('05-01');
    expect((await link.tryToStart({ action: 'change_card' })).body.error.code).toBe('offer_changed');
    expect((await link.offer()).bill.failure).toBe('The bank asks you to confirm the payment.');
    await link.start({ action: 'pay' });
    // The first page has been paid when its form is sent again.
    expect((await link.tryToStart({ action: 'pay' })).body.error.code).toBe('offer_changed');
    await on('06-01');
    expect(await paid(started)).toEqual([1000, 1000, 1000]);

    await sidecar.succeed('DELETE', billing.path(started));
    expect([(await link.offer()).action, (await link.tryToStart()).body.error.code]).toEqual([
      'none',
      'subscription_ended',
    ]);
  });
});
