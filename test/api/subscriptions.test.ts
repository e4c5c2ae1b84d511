import { afterEach, describe, expect, onTestFinished, test } from 'vitest';
import { dayOf, newEmail, useBilling } from '../support/billing.ts';
import { mailsTo } from '../support/messages.ts';
import { pagesOf } from '../support/pdf.ts';
import { asUser } from '../support/spine.ts';

const billing = useBilling({ now: '2022-12-01T12:00:00Z' });
const { sidecar, begin, on, instant, price, order, subscribe, show, act, edit, paid, invoices, entitlement, path } =
  billing;

afterEach(() => billing.expectSettled());

describe('starting', () => {
  test('a monthly subscription with a 14-day trial is shown in the documented shape', async () => {
    await begin('12-10T17:00');
    const plan = await price(19900, { trial_days: 14 });
    const tags = { customer_tier: 'premium', signup_source: 'website' };
    const started = await subscribe(plan, {
      email: 'customer@example.com',
      nickname: 'Basic Plan',
      send_invoice: true,
      tags,
    });
    const shown = await sidecar.api('GET', path(started));
    expect(shown.body).toMatchObject({
      ...{ created_at: '2023-12-10T17:00:00.000Z', amount: 19900, currency: 'USD', linked_type: 'MERCHANT' },
      ...{ billing_interval: 'MONTHLY', nickname: 'Basic Plan', first_charge_at: '2023-12-24T17:00:00.000Z', tags },
      ...{ next_billing_date: { year: 2023, month: 12, day: 24 }, subscription_phase: 'TRIAL', state: 'ACTIVE' },
      ...{ subscription_plan_id: plan, start_subscription_at: null, total_billing_intervals: null, expires_at: null },
      subscription_details: {
        ...{
          collection_method: 'BILL_AUTOMATICALLY',
          send_invoice: true,
          send_receipt: true,
          discount_phase_details: null,
        },
        trial_details: {
          interval_type: 'DAY',
          interval_count: 14,
          trial_start_at: '2023-12-10T17:00:00.000Z',
          trial_end_at: '2023-12-24T17:00:00.000Z',
        },
      },
      buyer_details: {
        instrument_id: 'ok',
        requested_delivery_methods: [{ type: 'EMAIL', destinations: ['customer@example.com'] }],
        shipping_address: null,
      },
    });
    for (const { href } of Object.values(shown.body._links))
      expect((await sidecar.api('GET', href.split('/gatehouse')[1])).status, href).toBe(200);
    expect(await entitlement(started)).toMatchObject({ status: 'active', expires_at: '2023-12-24T17:00:00.000Z' });
    expect(await invoices(started)).toEqual([]);

    await on('12-24T17:00');
    expect(await show(started)).toMatchObject({
      subscription_phase: 'EVERGREEN',
      next_billing_date: { year: 2024, month: 1, day: 24 },
    });
    expect(await paid(started)).toEqual([19900]);
    expect((await entitlement(started)).expires_at).toBe('2024-01-24T17:00:00.000Z');
  });

  test('each payment extends one key, whose seats follow the quantity', async () => {
    await begin();
    const variations = [{ variation_id: 0, activation_limit: 2, validity: { unit: 'year', value: 1 } }];
    const product = await sidecar.addLicensedProduct({ settings: { variations } });
    const started = await subscribe(await price(1000, { product_id: product.id }), { quantity: 3 });
    const [license] = (await entitlement(started)).licenses;
    expect(started).toMatchObject({
      amount: 3000,
      title: 'My Plugin',
      state: 'ACTIVE',
      subscription_phase: 'EVERGREEN',
    });
    await on('06-01');
    expect(await paid(started)).toEqual([3000, 3000, 3000]);
    expect((await entitlement(started)).licenses).toHaveLength(1);
    const { body } = await sidecar.asSite({ ...license, product_id: product.id }).activate();
    expect(body).toMatchObject({
      status: 'valid',
      activation_limit: 6,
      expiration_date: instant('07-01').replace('T', ' ').slice(0, 19),
    });
  });

  test('a future start, a trial, a discount phase and a fixed number of cycles follow each other', async () => {
    await begin();
    const plan = await price(5000, { trial_days: 7, discount_phase: { amount: 2000, intervals: 2 }, cycles: 3 });
    const started = await subscribe(plan, { start_subscription_at: instant('05-01') });
    expect(started).toMatchObject({
      state: 'NOT_STARTED',
      subscription_phase: 'NONE',
      entitlement: null,
      first_charge_at: instant('05-08'),
    });
    expect(started).toMatchObject({
      next_billing_at: instant('05-08'),
      expires_at: instant('08-08'),
      total_billing_intervals: 3,
    });
    const phases = [];
    for (const day of ['05-01', '05-08', '06-08', '07-08', '08-08']) {
      await on(day);
      const { state, subscription_phase } = await show(started);
      phases.push(`${state} ${subscription_phase}`);
    }
    expect(phases).toEqual(['ACTIVE TRIAL', 'ACTIVE DISCOUNT', 'ACTIVE DISCOUNT', 'ACTIVE FIXED', 'EXPIRED NONE']);
    await on('08-20');
    expect(await paid(started)).toEqual([2000, 2000, 5000]);
    expect(await entitlement(started)).toMatchObject({ status: 'expired', expires_at: instant('08-08') });
  });

  test.each([
    ['day', 10, 'CUSTOM', '04-11'],
    ['week', 2, 'BIWEEKLY', '04-15'],
    ['month', 3, 'QUARTERLY', '07-01'],
  ])('every %s × %i renews on its day', async (interval, interval_count, name, day) => {
    await begin();
    const started = await subscribe(await price(700, { interval, interval_count }));
    expect(started).toMatchObject({ billing_interval: name, next_billing_at: instant(day) });
    await on(`${day}T11:59`);
    expect(await paid(started)).toEqual([700]);
    await on(day);
    expect(await paid(started)).toEqual([700, 700]);
  });

  test('a declined first payment leaves no subscription and no invoice, and gives its coupon back', async () => {
    await begin();
    await sidecar.succeed('POST', '/v1/coupons', {
      code: 'ONLYONE',
      percent: '50',
      max_redemptions: 1,
      duration: 'repeating',
      periods: 2,
    });
    const wish = order(await price(1000), { coupons: ['onlyone'] });
    const refused = await sidecar.api('POST', '/v1/subscriptions', { ...wish, payment_method: 'insufficient_funds' });
    expect([refused.status, refused.body.error]).toEqual([
      402,
      { code: 'payment_declined', message: 'The card has insufficient funds.' },
    ]);
    expect(await sidecar.succeed('GET', `/v1/subscriptions?email=${wish.email}`)).toEqual([]);
    const started = await sidecar.succeed('POST', '/v1/subscriptions', wish);
    await on('06-01');
    expect(await paid(started)).toEqual([500, 500, 1000]);
  });

  test('a request that is repeated under its key, also at the same moment, charges once', async () => {
    await begin();
    const wish = order(await price(1000), { payment_method: 'slow' });
    const answers = await Promise.all(
      [1, 2, 3].map(() => sidecar.api('POST', '/v1/subscriptions', wish, { 'Idempotency-Key': 'start' })),
    );
    expect(answers.map(({ status }) => status)).toEqual([201, 201, 201]);
    expect(new Set(answers.map(({ body }) => body.id)).size).toBe(1);
    expect(await billing.attempts()).toHaveLength(1);
  });

  test.each([
    [{ price: 'price_none' }, 'price'],
    [{ gateway: 'paypal' }, 'gateway'],
    [{ payment_method: '4242424242424242' }, 'payment_method'],
    [{ payment_method: undefined }, 'payment_method'],
    [{ email: undefined }, 'email'],
    [{ quantity: 0 }, 'quantity'],
    [{ coupons: ['NONE'] }, 'coupons.0'],
    [{ start_subscription_at: '2001-01-01T00:00:00Z' }, 'start_subscription_at'],
    [{ capture_method: 'manual', capture_delay_hours: 2 }, 'capture_delay_hours'],
    [{ tax_rate_ids: [999] }, 'tax_rate_ids.0'],
  ])('%o is refused by its field, and stores nothing', async (fields, field) => {
    const wish = order(await price(1000), fields);
    const count = async () => (await sidecar.db.selectFrom('gh_checkouts').select('id').execute()).length;
    const before = await count();
    const { status, body } = await sidecar.api('POST', '/v1/subscriptions', wish);
    expect([status, Object.keys(body.error.fields), await count()]).toEqual([422, [field], before]);
  });

  test('a trial is had once, follows its policy, and can be extended', async () => {
    await begin();
    const { id: product_id } = await sidecar.addProduct({ class: 'EDU' });
    await sidecar.succeed('PUT', `/v1/policies/product/${product_id}`, {
      trial: { duration_days: 10, auto_convert: false },
    });
    const [plan, email] = [await price(1000, { product_id, trial_days: 'policy' }), newEmail()];
    const started = await subscribe(plan, { email, gateway: undefined, payment_method: undefined });
    expect(started).toMatchObject({
      current_period_end: instant('04-11'),
      cancel_at_period_end: true,
      next_billing_date: null,
    });
    expect((await sidecar.api('POST', '/v1/subscriptions', order(plan, { email }))).body.error.code).toBe('trial_used');

    await edit(started, { trial_end_at: instant('04-20') });
    await on('04-19');
    expect(await entitlement(started)).toMatchObject({ status: 'active', expires_at: instant('04-20') });
    await on('04-21');
    expect([(await show(started)).state, await paid(started)]).toEqual(['CANCELED', []]);

    await sidecar.succeed('PUT', `/v1/policies/product/${product_id}`, { trial: { require_payment_method: true } });
    const refused = await sidecar.api('POST', '/v1/subscriptions', order(plan, { payment_method: undefined }));
    expect(Object.keys(refused.body.error.fields)).toEqual(['payment_method']);
  });
});

describe('invoices', () => {
  test('each entity numbers its own without gaps, and the documents keep any script', async () => {
    await begin();
    onTestFinished(() => sidecar.db.deleteFrom('gh_billing_entities').execute());
    for (const id of ['pl', 'jp']) await sidecar.succeed('PUT', `/v1/billing-entities/${id}`, { name: `Spółka ${id}` });
    const [polish, japanese] = [
      await price(1000, { billing_entity: 'pl', title: 'Żółć' }),
      await price(1000, { billing_entity: 'jp' }),
    ];
    const all = await Promise.all(
      [polish, japanese, polish].map((plan) => subscribe(plan, { first_name: '山田', last_name: 'Иванова' })),
    );
    await sidecar.api('POST', '/v1/subscriptions', order(polish, { payment_method: 'stolen' }));
    await on('05-01');
    const issued = (await Promise.all(all.map(invoices))).flat();
    const numbersOf = (id) =>
      issued
        .filter(({ billing_entity }) => billing_entity === id)
        .map(({ number }) => Number(/\d+$/.exec(number)[0]))
        .sort();
    expect([numbersOf('pl'), numbersOf('jp')]).toEqual([
      [1, 2, 3, 4],
      [1, 2],
    ]);

    const [{ ref, pdf_url, number }] = issued;
    const [page] = await pagesOf(await sidecar.api('GET', pdf_url.split('/gatehouse')[1]));
    for (const words of [
      'Żółć',
      '山田 Иванова',
      'Spółka pl',
      `Period ${dayOf(instant('04-01'))} to ${dayOf(instant('05-01'))}`,
    ])
      expect(page).toContain(words);
    expect((await pagesOf(await sidecar.api('GET', `/v1/invoices/${ref}/receipt`)))[0]).toContain(
      `For invoice ${number}`,
    );

    await sidecar.succeed('POST', `/v1/orders/${ref}/refund`, { amount: '2.50' });
    await on();
    const [note] = await sidecar.succeed('GET', `/v1/invoices/${ref}/credit-notes`);
    expect((await pagesOf(await sidecar.api('GET', `/v1/invoices/${ref}/credit-notes/${note.id}/pdf`)))[0]).toMatch(
      /2\.50 USD\s*Total credited/,
    );
    expect((await invoices(all[0]))[0].amount_refunded).toBe(250);
  });

  test('an invoiced subscription is mailed its invoice, and is paid by transfer', async () => {
    await begin();
    const email = newEmail();
    const started = await subscribe(await price(9900), {
      email,
      gateway: undefined,
      payment_method: undefined,
      collection_method: 'SEND_INVOICE',
      days_until_due: 10,
    });
    expect(started).toMatchObject({
      state: 'ACTIVE',
      entitlement: null,
      open_invoice: { amount: 9900, due_at: instant('04-11') },
    });
    expect((await mailsTo(sidecar, email))[0].text).toMatch(/99\.00 USD, and is due on \d+-04-11[\s\S]*gatehouse-pay=/);
    await on('04-03');
    await act(started, 'pay', { note: 'Transfer 17' });
    await on('05-03');
    await on('05-12');
    expect(await entitlement(started)).toMatchObject({ status: 'active', expires_at: instant('05-03') });
    await on('05-13');
    expect([(await show(started)).state, (await entitlement(started)).status]).toEqual(['PAST_DUE', 'suspended']);
    await act(started, 'pay');
    expect([(await show(started)).state, (await entitlement(started)).status]).toEqual(['ACTIVE', 'active']);
    expect([await paid(started), await billing.attempts()]).toEqual([[9900, 9900], []]);
  });

  test('tax follows the address, and a receipt is mailed for each payment', async () => {
    await begin();
    await sidecar.succeed('POST', '/v1/tax-rates', { name: 'VAT', percent: '23', country: 'PL' });
    const email = newEmail();
    const started = await subscribe(await price(10000), { email, address: { country: 'PL' } });
    await on('05-01');
    await edit(started, { address: { country: 'US' } });
    await on('06-01');
    expect(await paid(started)).toEqual([12300, 12300, 10000]);
    expect((await mailsTo(sidecar, email)).slice(1).map(({ subject }) => subject)).toEqual(
      Array(3).fill('Your receipt for Subscription'),
    );
  });

  test('a renewal that is held is paid when it is captured, by hand or after its delay', async () => {
    await begin();
    const plan = await price(1000);
    const [manual, delayed] = [
      await subscribe(plan, { capture_method: 'manual' }),
      await subscribe(plan, { capture_delay_hours: 6 }),
    ];
    await on('05-01');
    expect([await paid(manual), await paid(delayed)]).toEqual([[1000], [1000]]);
    await on('05-01T18:00');
    expect([await paid(manual), await paid(delayed)]).toEqual([[1000], [1000, 1000]]);
    for (const day of ['05-03', '05-10']) await on(day);
    expect((await entitlement(manual)).status).toBe('active');
    const [held] = await sidecar.succeed('GET', '/v1/payments?status=held');
    await sidecar.succeed('POST', `/v1/payments/${held.id}/capture`);
    expect(await paid(manual)).toEqual([1000, 1000]);
  });
});

describe('managing', () => {
  test("a cancellation at the period's end can be undone, and otherwise lets the entitlement expire", async () => {
    await begin();
    const started = await subscribe(await price(1000));
    expect(await act(started, 'cancel')).toMatchObject({
      state: 'ACTIVE',
      cancel_at_period_end: true,
      next_billing_date: null,
    });
    expect((await act(started, 'undo-cancel')).next_billing_at).toBe(instant('05-01'));
    await on('05-10');
    await act(started, 'cancel');
    await on('06-02');
    expect([(await show(started)).state, (await entitlement(started)).status, await paid(started)]).toEqual([
      'CANCELED',
      'expired',
      [1000, 1000],
    ]);
    expect((await sidecar.api('POST', path(started, '/undo-cancel'))).body.error.code).toBe('subscription_ended');
  });

  test('a cancellation now ends access, and so does a full refund', async () => {
    await begin();
    const plan = await price(1000);
    const [deleted, refunded] = [await subscribe(plan), await subscribe(plan)];
    expect((await sidecar.succeed('DELETE', path(deleted))).state).toBe('CANCELED');
    await sidecar.succeed('POST', `/v1/orders/${(await invoices(refunded))[0].ref}/refund`, {});
    await on();
    for (const one of [deleted, refunded])
      expect([(await show(one)).state, (await entitlement(one)).status]).toEqual(['CANCELED', 'cancelled']);
    await on('06-01');
    expect(await billing.attempts()).toHaveLength(2);
  });

  test('a cancellation withdraws a payment that is under way', async () => {
    await begin();
    const started = await subscribe(await price(1000), { capture_method: 'manual' });
    await on('05-01');
    expect((await sidecar.succeed('DELETE', path(started))).state).toBe('CANCELED');
    expect((await billing.attempts()).map(({ state }) => state)).toEqual(['paid', 'closed']);
    expect((await invoices(started)).map(({ status }) => status)).toEqual(['paid', 'void']);
  });

  test('a pause bills nothing, and a period begins when it ends', async () => {
    await begin();
    const plan = await price(1000);
    const [brief, long, timed] = [await subscribe(plan), await subscribe(plan), await subscribe(plan)];
    expect((await act(brief, 'pause')).state).toBe('PAUSED');
    await act(long, 'pause');
    await act(timed, 'pause', { resume_at: instant('06-20') });
    expect((await act(brief, 'resume')).next_billing_at).toBe(instant('05-01'));
    await on('05-15');
    expect((await entitlement(long)).status).toBe('expired');
    await on('06-15');
    expect([await paid(long), (await show(long)).state]).toEqual([[1000], 'PAUSED']);
    expect(await act(long, 'resume')).toMatchObject({
      state: 'ACTIVE',
      current_period_start: instant('06-15'),
      next_billing_at: instant('07-15'),
    });
    expect(await entitlement(long)).toMatchObject({
      code: long.entitlement,
      status: 'active',
      expires_at: instant('07-15'),
    });
    await on('06-20');
    expect([await paid(brief), await paid(long), await paid(timed)].map(({ length }) => length)).toEqual([3, 2, 2]);
  });

  test('nothing is billed while the entitlement is suspended, and a period begins once it is resumed', async () => {
    await begin();
    const started = await subscribe(await price(1000));
    await sidecar.succeed('POST', `/v1/entitlements/${started.entitlement}/suspend`, {});
    for (const day of ['05-01', '05-20T11:00']) await on(day);
    await sidecar.succeed('POST', `/v1/entitlements/${started.entitlement}/resume`, {});
    await on('05-20');
    expect([await paid(started), (await show(started)).next_billing_at]).toEqual([[1000, 1000], instant('06-20')]);
    expect(await entitlement(started)).toMatchObject({ status: 'active', expires_at: instant('06-20') });
  });

  test("an amount that the seller sets counts from the next invoice, and a price's new amount as the policy says", async () => {
    await begin();
    const plan = await price(1000);
    const [custom, locked, current] = [await subscribe(plan), await subscribe(plan), await subscribe(plan)];
    await edit(custom, { amount: 700 });
    for (const one of [custom, current]) await billing.setPolicy(one, { renewal: { renewal_pricing: 'current' } });
    await billing.setPolicy(locked, { renewal: { renewal_pricing: 'same' } });
    await sidecar.succeed('PUT', `/v1/prices/${plan}`, { amount: 1500, active: false });
    await on('05-01');
    expect([await paid(custom), await paid(locked), await paid(current)]).toEqual([
      [1000, 700],
      [1000, 1000],
      [1000, 1500],
    ]);
    expect(await sidecar.succeed('GET', `/v1/subscriptions?price=${plan}&status=active`)).toHaveLength(3);
  });

  test('a customer sees and cancels only their own, through the subscription or the entitlement', async () => {
    await begin();
    const email = newEmail();
    const started = await subscribe(await price(1000), { email, tags: { risk: 'high' } });
    const [owner, stranger] = [asUser(sidecar, { id: 71, email }), asUser(sidecar, { id: 72, email: newEmail() })];
    const mine = `/v1/me/subscriptions/${started.id}`;
    expect((await owner('GET', '/v1/me/subscriptions')).body.data).toMatchObject([
      { id: started.id, card: { last4: '4242' } },
    ]);
    expect((await owner('GET', mine)).body.tags).toEqual({});
    expect((await stranger('GET', '/v1/me/subscriptions')).body.data).toEqual([]);
    for (const rest of ['', '/invoices', '/payment-link', '/changes', '/plan-options'])
      expect((await stranger('GET', mine + rest)).status).toBe(404);
    for (const rest of ['/cancel', '/pause', '/preview'])
      expect((await stranger('POST', mine + rest)).status).toBe(404);
    expect((await owner('GET', path(started))).status).toBe(403);

    await owner('POST', `/v1/me/entitlements/${started.entitlement}/cancel`);
    await on();
    expect((await show(started)).cancel_at_period_end).toBe(true);
    await owner('POST', `${mine}/undo-cancel`);
    await on('05-01');
    expect([await paid(started), (await entitlement(started)).renewal]).toEqual([[1000, 1000], 'automatic']);
  });

  test('one that cannot be billed is set aside, and the others go on', async () => {
    await begin();
    const plan = await price(1000);
    const [before, broken, after] = [await subscribe(plan), await subscribe(plan), await subscribe(plan)];
    const row = sidecar.db.updateTable('gh_subscriptions').where('id', '=', Number(broken.id.slice(4)));
    await row
      .set((eb) => ({ progress: eb.fn('replace', ['progress', eb.val('"month"'), eb.val('"moon"')]) }))
      .execute();
    await on('05-01');
    expect([await paid(before), await paid(broken), await paid(after)].map(({ length }) => length)).toEqual([2, 1, 2]);
    expect((await sidecar.succeed('GET', '/v1/subscriptions?set_aside=true')).map(({ id }) => id)).toEqual([broken.id]);
    await on('05-01T14:00');
    expect(
      (await mailsTo(sidecar, 'admin@example.com')).filter(({ subject }) => subject.includes(broken.id)),
    ).toHaveLength(1);

    await row
      .set((eb) => ({ progress: eb.fn('replace', ['progress', eb.val('"moon"'), eb.val('"month"')]) }))
      .execute();
    sidecar.logLines.length = 0;
    await on('05-01T15:00');
    expect(await paid(broken)).toEqual([1000, 1000]);
  });
});
