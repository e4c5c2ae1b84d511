import { afterEach, describe, expect, test } from 'vitest';
import { newEmail, useBilling } from '../support/billing.ts';
import { mailsTo } from '../support/messages.ts';
import { asUser } from '../support/spine.ts';

// A customer gets what they have paid for: no more, and no less.

const billing = useBilling();
const { sidecar, begin, on, instant, price, subscribe, show, act, edit, paid, invoices, entitlement, path } = billing;
const { preview, changePlan, setPolicy, credit } = billing;

afterEach(() => billing.expectSettled());

const YEARLY = { interval: 'year' };
const subjects = async (email) => (await mailsTo(sidecar, email)).map(({ subject }) => subject);
const standing = async (subscription) => [(await show(subscription)).status, (await entitlement(subscription)).status];

/** A customer on the first of these prices, which are one group. */
async function customerOn(wanted, more) {
  await begin();
  const prices = [];
  for (const one of wanted) prices.push(await price(...[one].flat()));
  await sidecar.succeed('POST', '/v1/price-groups', { name: 'Tiers', prices });
  const email = newEmail();
  const started = await subscribe(prices[0], { email, ...more });
  const call = asUser(sidecar, { id: 900, email });
  const ask = (rest, body) => call('POST', `/v1/me/subscriptions/${started.id}${rest}`, body);
  async function choose(tier, wish) {
    const shown = await ask('/preview', { price: prices[tier], ...wish });
    return shown.status === 200 ? (await ask('', { previewId: shown.body.id })).body.change : shown.body.error;
  }
  const viaEntitlement = (verb) => call('POST', `/v1/me/entitlements/${started.entitlement}/${verb}`);
  return { started, prices, email, ask, choose, viaEntitlement };
}

async function refund(subscription, position, amount) {
  await sidecar.succeed('POST', `/v1/orders/${(await invoices(subscription))[position].ref}/refund`, { amount });
  await on();
}

describe('a change of plan', () => {
  test('does not turn a coupon into credit', async () => {
    await sidecar.succeed('POST', '/v1/coupons', { code: 'HALF', percent: '50' });
    const { started, prices, choose } = await customerOn([1000, 5000]);
    expect((await choose(0, { quantity: 101, coupon: 'HALF' })).amountDue).toBe(50000);
    expect((await preview(started, { price: prices[1], quantity: 1, strategy: 'keep_date' })).amountCredit).toBe(46000);
  });

  test("uses neither the first payment's coupon nor the new price's discount phase", async () => {
    await sidecar.succeed('POST', '/v1/coupons', { code: 'FIRST', percent: '100' });
    const { choose } = await customerOn([1000, [5000, { discount_phase: { amount: 100, intervals: 3 } }]], {
      coupons: ['FIRST'],
    });
    expect((await choose(1, { quantity: 2 })).amountDue).toBe(10000);
  });

  test('to a higher tier at a much smaller quantity is a downgrade', async () => {
    const { choose } = await customerOn([1000, 5000], { quantity: 50 });
    expect(await choose(1, { quantity: 1 })).toMatchObject({
      isDowngrade: true,
      effective: 'period_end',
      amountCredit: 0,
    });
  });

  test.each(['credit_next_invoice', 'none'])(
    'by %s cannot be taken back before it has been charged',
    async (strategy) => {
      const { started, choose } = await customerOn([5000, 25000]);
      await setPolicy(started, { tier_change: { strategy } });
      await choose(1);
      await on('04-30');
      expect((await choose(0)).code).toBe('downgrade_blocked');
      await on('05-01');
      expect((await choose(0)).state).toBe('applied');
    },
  );

  test('by cost gives no new period for nothing', async () => {
    const { started, prices } = await customerOn([10000, [10000, YEARLY]]);
    await on('05-01T11:00');
    expect((await changePlan(started, { price: prices[1], strategy: 'cost_based' })).amountDue).toBe(0);
    expect((await changePlan(started, { price: prices[0], strategy: 'cost_based' })).amountDue).toBe(10000);
  });

  test("takes on the new price's cycles and tax", async () => {
    const tax_rate_ids = [(await sidecar.succeed('POST', '/v1/tax-rates', { name: 'VAT', percent: '25' })).id];
    const { started, prices, choose } = await customerOn([
      [4000, { tax_rate_ids }],
      [25000, { tax_rate_ids, tax_mode: 'inclusive', cycles: 2 }],
    ]);
    const other = await subscribe(prices[1]);
    await changePlan(other, { price: prices[0] });
    await choose(1);
    await on('07-01');
    expect([await paid(started), (await show(started)).state]).toEqual([[5000, 20000, 25000, 25000], 'EXPIRED']);
    expect(await paid(other)).toEqual([25000, 5000, 5000, 5000]);
  });

  test('gives service credits as far as it is paid for', async () => {
    const products = [];
    for (const amount of ['10', '250']) {
      products.push((await sidecar.addProduct({ class: 'ORD' })).id);
      await sidecar.succeed('PUT', `/v1/products/${products.at(-1)}/credits`, { variations: [{ amount }] });
    }
    const tiers = [
      [1000, { product_id: products[0] }],
      [25000, { product_id: products[1] }],
    ];
    const granted = async (one) =>
      (await entitlement(one)).credits.flatMap(({ lots }) => lots.map(({ amount }) => amount));
    const early = await customerOn(tiers);
    await early.choose(1);
    await on('04-16');
    await early.choose(1, { quantity: 2 });
    expect(await granted(early.started)).toEqual(['240.00', '125.00']);

    const late = await customerOn(tiers);
    await on('05-01T11:00');
    expect((await late.choose(1, { quantity: 1000 })).amountDue).toBe(0);
    expect([await granted(late.started), (await late.choose(0, { quantity: 1 })).code]).toEqual([
      [],
      'downgrade_blocked',
    ]);

    const trial = await customerOn(tiers, { trial_days: 14 });
    expect((await trial.choose(1, { quantity: 1000 })).fields).toHaveProperty('quantity');
    await edit(trial.started, { trial_end_at: instant('04-20') });
    expect(await granted(trial.started)).toEqual(['10.00']);
  });
});

describe('a refund', () => {
  test('lowers what a later change credits', async () => {
    const { started, choose } = await customerOn([[50000, YEARLY], 10000]);
    await refund(started, 0, '450');
    expect(await choose(1)).toMatchObject({ amountDue: 5000, amountCredit: 0 });
  });

  test('takes back the credit that a change has made of it, and in full ends the subscription', async () => {
    const { started, choose } = await customerOn([[50000, YEARLY], 10000]);
    expect((await choose(1)).amountCredit).toBe(40000);
    await on('05-01');
    await refund(started, 0, '250');
    expect((await show(started)).credit_balance).toBe(5000);

    const other = await customerOn([[50000, YEARLY], 10000]);
    await other.choose(1);
    await refund(other.started, 0);
    expect([(await show(other.started)).credit_balance, await standing(other.started)]).toEqual([
      0,
      ['cancelled', 'cancelled'],
    ]);
  });

  test.each([
    [{}, '05-01', 1],
    [{ trial_days: 14 }, '04-15', 0],
  ])('of the whole present period ends it (%o)', async (more, day, position) => {
    const { started } = await customerOn([5000], more);
    await on(day);
    await refund(started, position);
    expect(await standing(started)).toEqual(['cancelled', 'cancelled']);
  });

  test('of an earlier period leaves the present one', async () => {
    const { started } = await customerOn([5000]);
    await on('06-01');
    await refund(started, 1);
    await on('07-01');
    expect([await standing(started), (await entitlement(started)).expires_at]).toEqual([
      ['active', 'active'],
      instant('08-01'),
    ]);
  });

  test('gives back the credit that its invoice used', async () => {
    const { started } = await customerOn([5000]);
    await credit(started, 4900);
    await on('05-01');
    await refund(started, 1);
    expect(await show(started)).toMatchObject({ state: 'ACTIVE', credit_balance: 4900 });
  });

  test.each([
    ['variation', { variation_id: 2 }],
    ['interval', { variation_id: 1, ...YEARLY }],
    ['product', undefined],
  ])('of a change of %s undoes it', async (_what, other) => {
    const variations = [1, 2].map((id) => ({ id, title: `Tier ${id}` }));
    const { id: product_id } = await sidecar.addLicensedProduct({ variations });
    const target = other ? { product_id, ...other } : { product_id: (await sidecar.addProduct({ class: 'EDU' })).id };
    const { started, prices, email, choose } = await customerOn([
      [5000, { product_id, variation_id: 1 }],
      [25000, target],
    ]);
    await on('04-16');
    await choose(1);
    expect((await subjects(email)).filter((subject) => /cancelled|plan is now/.test(subject))).toEqual([
      expect.stringContaining('plan is now'),
    ]);
    await refund(started, 1);
    expect(await show(started)).toMatchObject({
      state: 'ACTIVE',
      subscription_plan_id: prices[0],
      next_billing_at: instant('05-01'),
    });
    expect(await entitlement(started)).toMatchObject({
      code: started.entitlement,
      status: 'active',
      variation_id: 1,
      expires_at: instant('05-01'),
    });
    await on('05-01');
    expect([(await paid(started)).at(-1), (await entitlement(started)).expires_at]).toEqual([5000, instant('06-01')]);
  });
});

describe('time without access is not charged', () => {
  test('when a short period has passed unpaid', async () => {
    const { started } = await customerOn([[500, { interval: 'week' }]]);
    await edit(started, { payment_method: 'stolen' });
    for (const day of ['04-08', '04-13', '04-22']) await on(day);
    expect((await edit(started, { payment_method: 'ok' })).next_billing_at).toBe(instant('04-29'));
    expect(await paid(started)).toEqual([500, 500]);
  });

  test('when an old invoice is voided', async () => {
    const { started } = await customerOn([5000]);
    await edit(started, { payment_method: 'stolen' });
    for (const day of ['05-01', '05-06', '05-28']) await on(day);
    await act(started, 'void');
    expect((await invoices(started)).at(-1).period_start).toBe(instant('05-28'));
  });

  test('when a first invoice is never paid, and the customer cancels', async () => {
    const { started, ask } = await customerOn([5000], { collection_method: 'SEND_INVOICE' });
    expect((await ask('/cancel')).body).toMatchObject({ state: 'CANCELED', open_invoice: null });
    expect(await paid(started)).toEqual([]);
  });
});

describe('a pause', () => {
  test('that ends within the grace days keeps the billing date', async () => {
    const { started, ask } = await customerOn([5000]);
    await ask('/pause', { resume_at: instant('05-15') });
    await on('05-15');
    expect((await show(started)).next_billing_at).toBe(instant('06-01'));
    expect((await ask('/pause', { resume_at: '9999-12-31T23:59:59-14:00' })).status).toBe(422);
  });

  test('can be cancelled through the entitlement, which meanwhile is neither renewed by hand nor called cancelled', async () => {
    const { id: product_id } = await sidecar.addProduct({ class: 'EDU' });
    const { started, email, ask, viaEntitlement } = await customerOn([[5000, { product_id }]]);
    await ask('/pause', { resume_at: instant('06-20') });
    await on('04-28');
    expect((await viaEntitlement('renew')).body.error.code).toBe('renewal_subscribed');
    for (const [verb, isEnding] of [
      ['cancel', true],
      ['undo-cancel', false],
    ]) {
      expect((await viaEntitlement(verb)).body.data.renewal).toBe('ending');
      await on();
      expect(await show(started)).toMatchObject({ state: 'PAUSED', cancel_at_period_end: isEnding });
    }
    await on('06-10');
    expect((await subjects(email)).filter((subject) => subject.includes('is cancelled'))).toEqual([]);
    await viaEntitlement('cancel');
    await on();
    await on('07-20');
    expect([(await show(started)).state, await paid(started)]).toEqual(['CANCELED', [5000]]);
  });
});

test("a customer cannot undo the seller's cancellation", async () => {
  const { started, ask, viaEntitlement } = await customerOn([5000]);
  await act(started, 'cancel');
  expect((await ask('/undo-cancel')).body.error.code).toBe('cancelled_by_seller');
  await viaEntitlement('undo-cancel');
  await on();
  expect([(await show(started)).cancel_at_period_end, (await entitlement(started)).renewal]).toEqual([true, 'ending']);
});

test('an amount cannot be set while a change is scheduled', async () => {
  const { started, prices } = await customerOn([5000, 1000]);
  await changePlan(started, { price: prices[1] });
  expect((await sidecar.api('PUT', path(started), { amount: 700 })).body.error.code).toBe('change_scheduled');
});

test('a trial without a card is asked for one, and is not told that it will renew', async () => {
  const { email } = await customerOn([5000], { trial_days: 14, gateway: undefined, payment_method: undefined });
  for (const day of ['04-09', '04-12']) await on(day);
  const mails = await mailsTo(sidecar, email);
  expect(mails.map(({ subject }) => subject)).toEqual(['Subscription is ready', 'Add a card to keep Subscription']);
  expect(mails[1].text).toContain('?gatehouse-pay=');
});

test('after a transfer, receipts go to whoever pays', async () => {
  const [{ started, email }, heir] = [await customerOn([5000]), newEmail()];
  await sidecar.succeed('PATCH', `/v1/entitlements/${started.entitlement}`, { email: heir });
  await on('05-01');
  const receipts = async (address) => (await subjects(address)).filter((subject) => subject.includes('receipt')).length;
  expect([await receipts(email), await receipts(heir)]).toEqual([2, 0]);
});
