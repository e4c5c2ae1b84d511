import { afterEach, describe, expect, test } from 'vitest';
import { newEmail, useBilling } from '../support/billing.ts';
import { mailsTo } from '../support/messages.ts';
import { asUser } from '../support/spine.ts';

const billing = useBilling();
const { sidecar, begin, on, instant, price, subscribe, show, act, edit, paid, invoices, entitlement, path } = billing;
const { preview, changePlan, setPolicy } = billing;

afterEach(() => billing.expectSettled());

const YEARLY = { interval: 'year' };
const apply = (subscription, { id }) => sidecar.api('POST', path(subscription), { previewId: id });
const refusal = ({ status, body }) => [status, body.error.code];
const daysOf = ({ current_period_start, current_period_end }) =>
  (Date.parse(current_period_end) - Date.parse(current_period_start)) / 86_400_000;

describe('worked examples', () => {
  // April has 30 days, so half of it is left on the 16th.
  test.each([
    ['5 to 10 a month, at half', 500, [1000], '04-16', undefined, 250, '05-01'],
    ['300 to 600 a month, at half', 30000, [60000], '04-16', 'keep_date', 15000, '05-01'],
    ['10 a month to 200 a year, on the first day', 1000, [20000, YEARLY], '04-01', undefined, 19000, 'a year'],
    ['10 a month to 200 a year, at half', 1000, [20000, YEARLY], '04-16', 'reset_period', 19500, 'a year'],
    ['70 to 100 by cost', 7000, [10000], '04-20', 'cost_based', 3000, '05-01'],
    ['70 to 100 without adjustment', 7000, [10000], '04-20', 'none', 0, '05-01'],
  ])('%s', async (_name, from, to, day, strategy, due, renews) => {
    await begin();
    const started = await subscribe(await price(from));
    const target = await price(...to);
    await on(day);
    const shown = await changePlan(started, { price: target, strategy });
    const end = renews === 'a year' ? instant(day).replace(/^\d+/, (year) => Number(year) + 1) : instant(renews);
    expect(shown).toMatchObject({
      amountDue: due,
      amountCredit: 0,
      subscription: { subscription_plan_id: target, next_billing_at: end },
    });
    expect(await show(started)).toMatchObject({
      subscription_plan_id: target,
      amount: to[0],
      next_billing_at: end,
      entitlement: started.entitlement,
    });
    expect((await entitlement(started)).expires_at).toBe(end);
    await on(end);
    expect(await paid(started)).toEqual([from, due, to[0]].filter(Boolean));
  });

  test('250 to 500 a year with a quarter used costs 187.50', async () => {
    await begin();
    const year = { interval: 'day', interval_count: 360 };
    const started = await subscribe(await price(25000, year));
    await on('06-30');
    expect((await changePlan(started, { price: await price(50000, year) })).amountDue).toBe(18750);
  });

  test.each([
    [1000, 500, {}],
    [50000, 25000, YEARLY],
  ])('a downgrade from %i to %i costs nothing, and waits for the renewal', async (from, to, interval) => {
    await begin();
    const [started, target] = [await subscribe(await price(from, interval)), await price(to, interval)];
    await on('04-16');
    expect(await changePlan(started, { price: target })).toMatchObject({
      amountDue: 0,
      amountCredit: 0,
      strategy: 'at_period_end',
    });
    expect(await show(started)).toMatchObject({
      amount: from,
      scheduled_change: { price: target, at: started.next_billing_at },
    });
    await on(started.next_billing_at);
    expect(await show(started)).toMatchObject({ amount: to, scheduled_change: null });
    expect(await paid(started)).toEqual([from, to]);
  });

  test('two upgrades in one period cost 6.67 and 5.00', async () => {
    await begin();
    const started = await subscribe(await price(3000));
    await on('04-11');
    await changePlan(started, { price: await price(4000) });
    await on('04-16');
    await changePlan(started, { price: await price(5000) });
    expect(await paid(started)).toEqual([3000, 667, 500]);
  });

  test('a negative result becomes credit', async () => {
    await begin();
    const started = await subscribe(await price(1000));
    await on('04-16');
    const shown = await changePlan(started, { price: await price(500), strategy: 'keep_date' });
    expect(shown).toMatchObject({ amountDue: 0, amountCredit: 250, subscription: { credit_balance: 250 } });
    await on('05-01');
    expect(await paid(started)).toEqual([1000, 250]);
  });

  test('a reset period begins on the day of the change', async () => {
    await begin('05-07');
    const started = await subscribe(await price(3100));
    await on('06-04');
    await changePlan(started, { price: await price(6000), strategy: 'reset_period' });
    expect(await show(started)).toMatchObject({
      current_period_start: instant('06-04'),
      next_billing_at: instant('07-04'),
    });
    expect(await paid(started)).toEqual([3100, 5700]);
  });

  test.each([
    [1900, 4900, 950, 3950],
    [4900, 1900, 1500, 400],
  ])('%i to %i with credit on the next invoice', async (from, to, credit, next) => {
    await begin();
    const started = await subscribe(await price(from));
    await on('04-16');
    expect(await changePlan(started, { price: await price(to), strategy: 'credit_next_invoice' })).toMatchObject({
      amountDue: 0,
      amountCredit: credit,
    });
    await on('06-01');
    expect(await paid(started)).toEqual([from, next, to]);
  });

  test('remaining days are added: 388 after an upgrade, and 210 after a downgrade', async () => {
    do await begin('04-10');
    while (Number(instant('04-10').slice(0, 4)) % 4 !== 1);
    const [monthly, yearly] = [await price(1000), await price(10000, YEARLY)];
    const [up, down] = [await subscribe(monthly), await subscribe(await price(12000, YEARLY))];
    await on('04-17');
    expect((await changePlan(up, { price: yearly, strategy: 'addRemainingDays' })).amountDue).toBe(10000);
    expect(daysOf(await show(up))).toBe(388);

    await on('10-12');
    const shown = await changePlan(down, {
      price: await price(1000, { interval: 'day', interval_count: 30 }),
      strategy: 'add_remaining_days',
    });
    expect([shown.amountDue, shown.amountCredit, daysOf(await show(down))]).toEqual([1000, 0, 210]);
    await on(shown.subscription.next_billing_at);
    expect([await paid(down), daysOf(await show(down))]).toEqual([[12000, 1000, 1000], 30]);
  });

  test.each([
    ['cost_based', '10', 15000, 30000, 15000, 14850],
    ['reset_period', '15', 30000, 50000, 38750, 38525],
  ])(
    '%s with %s % tax and a coupon of 15, after and before tax',
    async (strategy, percent, from, to, afterTax, beforeTax) => {
      await begin();
      const tax_rate_ids = [(await sidecar.succeed('POST', '/v1/tax-rates', { name: 'Tax', percent })).id];
      const coupon = `OFF${percent}`;
      await sidecar.succeed('POST', '/v1/coupons', { code: coupon, amount: '15', currency: 'USD', max_redemptions: 1 });
      const started = await subscribe(await price(from, { tax_rate_ids }));
      const wish = { price: await price(to, { tax_rate_ids }), strategy, coupon };
      await on('04-16');
      expect((await preview(started, wish)).amountDue).toBe(beforeTax);
      await setPolicy(started, { tier_change: { credit_after_tax: true } });
      expect((await changePlan(started, wish)).amountDue).toBe(afterTax);
      expect((await paid(started))[1]).toBe(afterTax);
      const again = await sidecar.api('POST', path(started, '/preview'), { ...wish, quantity: 2 });
      expect(again.body.error.fields).toEqual({ coupon: ['has been used up'] });
    },
  );
});

describe('preview and apply', () => {
  async function halfway(more) {
    await begin();
    const [started, target] = [await subscribe(await price(1000), more), await price(2000)];
    await on('04-16');
    return { started, wish: { price: target } };
  }

  test('a preview changes nothing, lasts 15 minutes, and charges what it showed even past midnight', async () => {
    const { started, wish } = await halfway();
    await on('04-16T23:35');
    const stale = await preview(started, wish);
    expect([stale.id, stale.previewValidUntil]).toEqual([
      expect.stringMatching(/^sub_preview_/),
      instant('04-16T23:50'),
    ]);
    await on('04-16T23:50');
    expect(refusal(await apply(started, stale))).toEqual([409, 'preview_expired']);
    const shown = await preview(started, wish);
    expect(await show(started)).toEqual(started);
    await on('04-17T00:04');
    expect((await apply(started, shown)).body).toMatchObject({
      id: started.id,
      amount: 2000,
      change: { state: 'applied' },
    });
    expect([shown.amountDue, await paid(started)]).toEqual([500, [1000, 500]]);
  });

  test('it is applied once, also when asked for at the same moment, and voids the others', async () => {
    const { started, wish } = await halfway({ payment_method: 'slow' });
    const [shown, other] = [await preview(started, wish), await preview(started, { quantity: 3 })];
    const answers = await Promise.all([shown, shown, shown].map((one) => apply(started, one)));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 409, 409]);
    expect(refusal(await apply(started, other))).toEqual([409, 'preview_invalid']);
    expect(await paid(started)).toEqual([1000, 500]);
  });

  test('any change voids it, a renewal too, and it is good for no other subscription', async () => {
    const { started, wish } = await halfway();
    for (const change of [() => edit(started, { nickname: 'New' }), () => billing.credit(started, 1)]) {
      const shown = await preview(started, wish);
      await change();
      expect(refusal(await apply(started, shown))).toEqual([409, 'preview_invalid']);
    }
    await on('05-01T11:55');
    const shown = await preview(started, wish);
    expect((await apply(await subscribe(started.subscription_plan_id), shown)).status).toBe(404);
    await on('05-01');
    expect(refusal(await apply(started, shown))).toEqual([409, 'preview_invalid']);
  });

  test.each(['insufficient_funds', 'authenticate'])(
    'a card that answers %s voids the invoice and changes nothing',
    async (payment_method) => {
      const { started, wish } = await halfway();
      const [before, held] = [await edit(started, { payment_method }), await entitlement(started)];
      expect(refusal(await apply(started, await preview(started, wish)))).toEqual([400, 'invoice_billing_failed']);
      expect((await invoices(started)).map(({ status }) => status)).toEqual(['paid', 'void']);
      expect([await show(started), await entitlement(started)]).toEqual([before, held]);
      await edit(started, { payment_method: 'ok' });
      await changePlan(started, wish);
      expect(await paid(started)).toEqual([1000, 500]);
    },
  );

  test('an invoiced change takes effect when it is paid, and is dropped if it is not', async () => {
    const { started, wish } = await halfway();
    await edit(started, { collection_method: 'SEND_INVOICE', days_until_due: 3 });
    expect((await apply(started, await preview(started, wish))).body).toMatchObject({
      amount: 1000,
      change: { state: 'collecting' },
    });
    await on('04-19');
    expect(await show(started)).toMatchObject({ state: 'ACTIVE', amount: 1000, open_invoice: null });
    await changePlan(started, wish);
    expect((await act(started, 'pay')).amount).toBe(2000);
    expect(await paid(started)).toEqual([1000, 400]);
  });

  test('another currency, a one-time price, the same plan and a paused subscription are refused', async () => {
    const { started, wish } = await halfway();
    for (const target of [
      await price(2000, { currency: 'EUR' }),
      await price(2000, { interval: null }),
      started.subscription_plan_id,
    ])
      expect(
        Object.keys((await sidecar.api('POST', path(started, '/preview'), { price: target })).body.error.fields),
      ).toEqual(['price']);
    await act(started, 'pause');
    expect(refusal(await sidecar.api('POST', path(started, '/preview'), wish))).toEqual([
      409,
      'subscription_not_changeable',
    ]);
  });

  test('a trial changes at once and for nothing', async () => {
    const { started, wish } = await halfway({ trial_days: 30 });
    expect((await changePlan(started, wish)).amountDue).toBe(0);
    expect(await show(started)).toMatchObject({ subscription_phase: 'TRIAL', amount: 2000 });
    await on('05-01');
    expect(await paid(started)).toEqual([2000]);
  });
});

describe('tiers', () => {
  async function tiers(policy = {}) {
    await begin();
    const variations = [1, 5, 25].map((id) => ({ id, title: `${id} sites` }));
    const limits = variations.map(({ id }) => ({
      variation_id: id,
      activation_limit: id,
      validity: { unit: 'month', value: 1 },
    }));
    const { id: product_id } = await sidecar.addLicensedProduct({ variations, settings: { variations: limits } });
    await sidecar.succeed('PUT', `/v1/policies/product/${product_id}`, policy);
    const prices = [];
    for (const { id } of variations) prices.push(await price(id * 1000, { product_id, variation_id: id }));
    const group = await sidecar.succeed('POST', '/v1/price-groups', { name: 'Tiers', prices });
    const email = newEmail();
    const started = await subscribe(prices[1], { email });
    const call = asUser(sidecar, { id: 500, email });
    const customer = (method, rest, body) => call(method, `/v1/me/subscriptions/${started.id}${rest}`, body);
    const choose = async (target) =>
      customer('POST', '', { previewId: (await customer('POST', '/preview', { price: target })).body.id });
    const [license] = (await entitlement(started)).licenses;
    const seats = async () => (await sidecar.asSite({ ...license, product_id }).activate()).body.activation_limit;
    await on('04-16');
    return { started, prices, group, email, customer, choose, seats };
  }

  test('a customer moves within the group, under the same key', async () => {
    const { started, prices, group, customer, choose, seats } = await tiers();
    expect((await customer('GET', '/plan-options')).body.data.map(({ is_current }) => is_current)).toEqual([
      false,
      true,
      false,
    ]);
    expect((await choose(prices[2])).status).toBe(200);
    expect([await seats(), await paid(started)]).toEqual([25, [5000, 10000]]);
    await choose(prices[0]);
    await customer('DELETE', '/scheduled-change');
    await on('05-01');
    await choose(prices[0]);
    expect(await seats()).toBe(25);
    await on('06-01');
    expect([await seats(), await paid(started)]).toEqual([1, [5000, 10000, 25000, 1000]]);

    const outside = await price(1);
    expect((await customer('POST', '/preview', { price: outside })).status).toBe(422);
    expect((await customer('POST', '/preview', { price: prices[2], strategy: 'none' })).status).toBe(422);
    expect((await customer('POST', '', { previewId: (await preview(started, { price: outside })).id })).status).toBe(
      404,
    );
    await sidecar.succeed('PUT', `/v1/price-groups/${group.id}`, { name: 'Tiers', prices, upgrade_path: false });
    expect((await customer('POST', '/preview', { price: prices[2] })).status).toBe(422);
  });

  test('another product takes the place of the entitlement, and a change back restores it', async () => {
    const { started, prices, seats } = await tiers();
    const course = await price(9000, { product_id: (await sidecar.addProduct({ class: 'EDU' })).id });
    await changePlan(started, { price: course });
    expect(await entitlement(started)).toMatchObject({ class: 'EDU', status: 'active', expires_at: instant('05-01') });
    expect((await sidecar.succeed('GET', `/v1/entitlements/${started.entitlement}`)).status).toBe('cancelled');
    await on('05-01');
    expect((await entitlement(started)).expires_at).toBe(instant('06-01'));
    await changePlan(started, { price: prices[1] });
    await on('07-01');
    expect(await entitlement(started)).toMatchObject({
      code: started.entitlement,
      status: 'active',
      expires_at: instant('08-01'),
    });
    expect([await seats(), await paid(started)]).toEqual([5, [5000, 2000, 9000, 5000, 5000]]);
  });

  test.each([
    [{ timing: 'next_cycle' }, 2, { effective: 'period_end', amountDue: 0 }],
    [{ timing: 'immediate' }, 0, { effective: 'now', amountCredit: 2000 }],
    [{ strategy: 'cost_based' }, 2, { effective: 'now', amountDue: 20000 }],
  ])('the policy %o decides', async (tier_change, tier, expected) => {
    const { prices, customer } = await tiers({ tier_change });
    expect((await customer('POST', '/preview', { price: prices[tier] })).body).toMatchObject(expected);
  });

  test('a cooldown and a ban on downgrades at renewal are kept', async () => {
    const { prices, customer, choose } = await tiers({
      tier_change: { cooldown_days: 5 },
      renewal: { block_downgrade_at_renewal: true },
    });
    await choose(prices[2]);
    await on('04-21T11:59');
    expect(refusal(await customer('POST', '/preview', { price: prices[0] }))).toEqual([409, 'change_cooldown']);
    await on('04-21');
    expect(refusal(await customer('POST', '/preview', { price: prices[0] }))).toEqual([409, 'downgrade_blocked']);
  });

  test('a downgrade waits for whoever has not asked for it, and is priced when they approve', async () => {
    const { started, prices, email, customer, choose, seats } = await tiers({
      tier_change: { downgrade_approval: 'both', timing: 'immediate' },
    });
    const { change } = (await choose(prices[0])).body;
    expect(change).toMatchObject({ state: 'awaiting_approval', awaitsApprovalOf: ['admin'] });
    expect((await mailsTo(sidecar, 'admin@example.com')).at(-1).text).toContain(change.id);
    expect(refusal(await customer('POST', `/changes/${change.id}/approve`))).toEqual([409, 'change_not_awaiting']);
    await act(started, `changes/${change.id}/reject`);
    expect(refusal(await sidecar.api('POST', path(started, `/changes/${change.id}/approve`)))).toEqual([
      409,
      'change_not_awaiting',
    ]);

    const proposed = await changePlan(started, { price: prices[0] });
    expect([(await mailsTo(sidecar, email)).at(-1).subject, await seats()]).toEqual([
      expect.stringContaining('waits for your approval'),
      5,
    ]);
    await on('04-25');
    expect((await customer('POST', `/changes/${proposed.id}/approve`)).body).toMatchObject({
      amount: 1000,
      credit_balance: 800,
    });
    expect(await seats()).toBe(1);
    expect((await sidecar.succeed('GET', path(started, '/changes'))).map(({ state }) => state)).toEqual([
      'applied',
      'rejected',
    ]);
  });
});
