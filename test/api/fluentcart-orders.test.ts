import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { fluentCartStoreFeature } from '../../sidecar/adapters/fluentcart/index.ts';
import { licenseProvisioner } from '../../sidecar/modules/licensing/index.ts';
import { licensesPath } from '../support/client.ts';
import { TIERS } from '../support/orders.ts';
import { nextReportTime, salesOf } from '../support/sales.ts';
import { useSidecar } from '../support/sidecar.ts';

const sidecar = useSidecar({ now: '2027-01-10T12:00:00Z' });
const { current, expiryOf, act, eventsOf, addImported } = salesOf(sidecar);
const { inbox } = fluentCartStoreFeature([licenseProvisioner]);

const product = {};
beforeAll(async () => {
  Object.assign(product, await sidecar.addLicensedProduct(TIERS));
});

let lastId = 100;
const noon = (day) => `${day} 12:00:00`;

function orderOf(day, item = {}, fields = {}) {
  const usual = { post_id: product.id, object_id: 1, post_title: 'My Plugin', payment_type: 'onetime', quantity: 1 };
  return {
    id: ++lastId,
    type: 'payment',
    status: 'completed',
    payment_status: 'paid',
    currency: 'USD',
    total_amount: 4900,
    paid_at: noon(day),
    customer: { email: 'buyer@example.com' },
    items: [{ id: lastId, ...usual, line_total: 4900, refund_total: 0, ...item }],
    ...fields,
  };
}

function subscribe(day, terms = {}, item = {}, fields = {}) {
  const order = orderOf(day, { payment_type: 'subscription', ...item }, { type: 'subscription', ...fields });
  const usual = { status: 'active', billing_interval: 'monthly', interval_days: 30, recurring_total: 4900 };
  const subscription = {
    id: order.id + 5000,
    parent_order_id: order.id,
    ...usual,
    trial_days: 0,
    is_trial_days_simulated: false,
    ...terms,
  };
  return { ...order, subscription };
}

function renewalOf({ id, subscription, items: [{ post_id, object_id }] }, day, fields = {}) {
  return orderOf(
    day,
    { payment_type: 'subscription', post_id, object_id },
    { type: 'renewal', parent_id: id, subscription, ...fields },
  );
}

const refunded = (order) => ({ ...order, payment_status: 'refunded' });
const receive = (kind, report) =>
  sidecar.data.change('test', (change) =>
    inbox[`fluentcart.${kind}`](change, { seen_at: nextReportTime(), ...report }),
  );
const report = (order, ...earlier) => receive('order', { order, earlier });
const reportSubscription = ({ subscription }, fields) =>
  receive('subscription', { subscription: { ...subscription, ...fields } });
const entitlementsOf = ({ id }) => sidecar.succeed('GET', `/v1/entitlements?order=fluentcart:${id}`);
const licensesOf = async (order) => (await entitlementsOf(order)).flatMap(({ licenses }) => licenses);

async function sell(order) {
  await report(order);
  return (await licensesOf(order))[0];
}

test('fees and signup fees give no entitlement, and money is read in hundredths of any currency', async () => {
  const order = orderOf('2027-01-10', {}, { currency: 'JPY' });
  const [item] = order.items;
  order.items.push({ ...item, id: 1, payment_type: 'signup_fee', parent_item_id: item.id, line_total: 1000 });
  order.items.push({ ...item, id: 2, payment_type: 'fee', post_id: 0 });
  const license = await sell(order);
  expect(await entitlementsOf(order)).toHaveLength(1);
  expect((await sidecar.succeed('GET', licensesPath(`/${license.id}`))).order).toMatchObject({
    total_amount: 49,
    order_items: [{ line_total: 59 }],
  });
});

test('a report that cannot be read names the field', async () => {
  await expect(report(orderOf('2027-01-10', {}, { total_amount: 'a lot' }))).rejects.toThrow(
    'order.total_amount must be a whole number.',
  );
});

describe('a subscription', () => {
  test.each([
    [{}, '2027-02-10'],
    [{ billing_interval: 'quarterly' }, '2027-04-10'],
    [{ billing_interval: 'fortnightly', interval_days: 14 }, '2027-01-24'],
    [{ trial_days: 7 }, '2027-01-17'],
    [{ trial_days: 30, is_trial_days_simulated: true }, '2027-02-10'],
  ])('on %o is first paid until %s', async (terms, expiry) => {
    const order = subscribe('2027-01-10', terms);
    expect(await sell(order)).toMatchObject({ expiration_date: noon(expiry), subscription_id: order.subscription.id });
  });

  test('covers a billing date that was put off, unless it is failing', async () => {
    const order = subscribe('2027-01-10');
    const license = await sell(order);
    await reportSubscription(order, { next_billing_date: noon('2027-03-10') });
    expect(await expiryOf(license)).toBe('2027-03-10');
    await reportSubscription(order, { next_billing_date: noon('2027-03-10'), status: 'failing' });
    expect(await expiryOf(license)).toBe('2027-02-10');
    expect((await sidecar.succeed('GET', licensesPath(`/${license.id}`))).subscription).toEqual({
      id: order.subscription.id,
      parent_order_id: order.id,
      status: 'failing',
      billing_interval: 'monthly',
      next_billing_date: noon('2027-03-10'),
    });
  });

  test('loses the period of a refunded renewal although it runs on', async () => {
    const order = subscribe('2027-01-10', { next_billing_date: noon('2027-03-10') });
    const renewal = renewalOf(order, '2027-02-10');
    await report(renewal, order);
    await report(refunded(renewal), order);
    expect(await licensesOf(order)).toMatchObject([{ status: 'inactive', expiration_date: noon('2027-02-10') }]);
  });

  test('that the store expires ends then, unless an admin gave more time', async () => {
    const [order, favoured] = [subscribe('2027-01-10'), subscribe('2027-01-10')];
    const licenses = [await sell(order), await sell(favoured)];
    await act(licenses[1], 'extend-validity', { expiration_date: '2027-09-09' });
    for (const ended of [order, favoured])
      await reportSubscription(ended, { status: 'expired', validity_expired_at: noon('2027-01-20') });
    expect(await Promise.all(licenses.map(expiryOf))).toEqual(['2027-01-20', '2027-09-09']);
  });

  test('reports a renewal that fails, is given up and is paid as one bill', async () => {
    const order = subscribe('2027-01-10', { bill_count: 1, next_billing_date: noon('2027-02-10') });
    await report(order);
    await reportSubscription(order, { status: 'expiring' });
    await reportSubscription(order, { status: 'expired' });
    await reportSubscription(order, { status: 'active', bill_count: 2 });
    const bills = sidecar.db.selectFrom('gh_bill_reports').select(['ref', 'state']).orderBy('at');
    const ref = `fluentcart:${order.subscription.id}`;
    expect(await bills.where('subscription_ref', '=', ref).execute()).toEqual(
      [
        [1, 'paid'],
        [2, 'failed'],
        [2, 'exhausted'],
        [2, 'paid'],
      ].map(([number, state]) => ({ ref: `${ref}:charge-${number}`, state })),
    );
  });

  test('whose instalments are all paid gives a lifetime licence, until the last is refunded', async () => {
    const order = subscribe('2027-01-10', { status: 'completed' });
    const last = renewalOf(order, '2027-02-10');
    await report(last, order);
    const [license] = await licensesOf(order);
    expect(await expiryOf(license)).toBe('never');
    await report(refunded(last), order);
    expect(await expiryOf(license)).toBe('2027-02-10');
  });

  test('that is reactivated for nothing gains nothing, but a free one renews', async () => {
    const orders = [subscribe('2027-01-10'), subscribe('2027-01-10', { recurring_total: 0 })];
    for (const order of orders) await report(renewalOf(order, '2027-02-01', { total_amount: 0 }), order);
    const licenses = (await Promise.all(orders.map(licensesOf))).flat();
    expect(await Promise.all(licenses.map(expiryOf))).toEqual(['2027-02-10', '2027-03-10']);
  });

  test('whose key is disabled gets one new key, which later renewals extend', async () => {
    const order = subscribe('2027-01-10');
    await act(await sell(order), 'update_status', { status: 'disabled' });
    const renewals = [renewalOf(order, '2027-02-10'), renewalOf(order, '2027-03-10')];
    for (const renewal of renewals) await report(renewal, order);
    expect((await Promise.all(renewals.map(licensesOf))).flat()).toMatchObject([
      { expiration_date: noon('2027-04-10'), subscription_id: order.subscription.id },
    ]);
  });

  test('that renewed while licensing was off gets one key, for all that was paid', async () => {
    const { id } = await sidecar.addProduct();
    const order = subscribe('2027-01-10', {}, { post_id: id, object_id: 0 });
    await report(renewalOf(order, '2027-02-10'), order);
    await sidecar.enableLicensing(id);
    await sidecar.runJobs();
    expect(await sidecar.succeed('GET', `/v1/entitlements?product_id=${id}`)).toMatchObject([
      { expires_at: '2027-03-10T12:00:00.000Z', licenses: [{ expiration_date: noon('2027-03-10') }] },
    ]);
  });

  test('that is upgraded passes its key to the new one, and its own end no longer matters', async () => {
    const old = subscribe('2027-01-10');
    const next = subscribe('2027-01-20', { billing_interval: 'yearly' }, { object_id: 2 }, { upgraded_from: old.id });
    await report(renewalOf(next, '2028-01-20'), next, old);
    await reportSubscription(old, { status: 'canceled', validity_expired_at: noon('2027-02-17') });
    expect([await licensesOf(old), await licensesOf(next)]).toMatchObject([
      [{ variation_id: 2, limit: 5, subscription_id: next.subscription.id, expiration_date: noon('2029-01-20') }],
      [],
    ]);
  });

  test('ends the same in any order of arrival, with any repeats', async () => {
    const payments = fc.array(fc.record({ gapDays: fc.integer({ min: 20, max: 70 }), isRefunded: fc.boolean() }), {
      minLength: 1,
      maxLength: 3,
    });
    const endings = fc.constantFrom('active', 'canceled', 'expired', 'completed');

    async function outcome(story, status, arrange) {
      const order = subscribe('2027-01-10');
      let paidAt = Date.UTC(2027, 0, 10);
      const dayAfter = (days) => {
        paidAt += days * 86_400_000;
        return new Date(paidAt).toISOString().slice(0, 10);
      };
      const renewals = story.flatMap(({ gapDays, isRefunded }) => {
        const renewal = renewalOf(order, dayAfter(gapDays));
        return isRefunded ? [renewal, refunded(renewal)] : [renewal];
      });
      const reports = [
        ['order', { order }],
        ...renewals.map((renewal) => ['order', { order: renewal, earlier: [order] }]),
        ['subscription', { subscription: { ...order.subscription, status, validity_expired_at: noon(dayAfter(9)) } }],
      ].map(([kind, fields]) => [kind, { ...fields, seen_at: nextReportTime() }]);
      for (const batch of arrange(reports)) await Promise.all(batch.map(([kind, fields]) => receive(kind, fields)));

      const licenses = (await Promise.all([order, ...renewals].map(licensesOf))).flat();
      expect(licenses).toHaveLength(1);
      return licenses[0].expiration_date;
    }
    const singly = (reports) => reports.map((one) => [one]);

    const property = fc.asyncProperty(
      payments,
      endings,
      fc.gen(),
      fc.boolean(),
      async (story, status, draw, isSimultaneous) => {
        const mixed = await outcome(story, status, (reports) => {
          const twice = draw(fc.shuffledSubarray, [...reports, ...reports], { minLength: reports.length * 2 });
          return isSimultaneous ? [twice.slice(0, 4), ...singly(twice.slice(4))] : singly(twice);
        });
        expect(mixed).toEqual(await outcome(story, status, singly));
      },
    );
    await fc.assert(property, { seed: 5, numRuns: 15 });
  });
});

describe('an imported licence', () => {
  const importFor = ({ id, subscription }, fields) =>
    addImported({
      product_id: product.id,
      variation_id: 1,
      order_ref: `fluentcart:${id}`,
      subscription_id: subscription?.id,
      customer_id: 1,
      expires_at: '2027-02-01T12:00:00Z',
      ...fields,
    });

  test('is renewed by new payments only, and a refund of the running term takes that back', async () => {
    const order = subscribe('2026-01-01');
    const license = await importFor(order);
    const [old, running] = [renewalOf(order, '2026-06-01'), renewalOf(order, '2027-01-01')];
    for (const renewal of [old, running, refunded(old)]) await report(renewal, order);
    expect(await expiryOf(license)).toBe('2027-02-01');
    await report(refunded(running), order);
    expect(await expiryOf(license)).toBe('2027-01-01');
    await report(renewalOf(order, '2027-01-11'), order);
    await report(order);
    expect(await licensesOf(order)).toMatchObject([{ id: license.id, limit: 3, expiration_date: noon('2027-02-01') }]);
    expect(await eventsOf('license.mail_requested', license)).toEqual([]);
  });

  test('is reached by an upgrade and by the end of its instalments', async () => {
    const [once, instalments] = [orderOf('2026-02-01'), subscribe('2026-11-01')];
    const licenses = [await importFor(once), await importFor(instalments)];
    await report(orderOf('2027-01-11', { object_id: 2 }, { upgraded_from: once.id }), once);
    await reportSubscription(instalments, { status: 'completed' });
    expect(await Promise.all(licenses.map(current))).toMatchObject([
      { variation_id: 2, limit: 5, expiration_date: noon('2028-01-11') },
      { expiration_date: null },
    ]);
  });

  test('that was upgraded before the import gets no second key from its first order', async () => {
    const first = orderOf('2025-01-01');
    const upgraded = subscribe('2026-01-01', {}, {}, { upgraded_from: first.id });
    const license = await importFor(upgraded);
    await report(renewalOf(upgraded, '2027-02-01'), upgraded, first);
    expect([await expiryOf(license), await licensesOf(first)]).toEqual(['2027-03-01', []]);
  });

  test("of a bundle's item is renewed with the bundle", async () => {
    const bundle = await sidecar.addProduct({
      variations: [{ id: 7, items: [{ product_id: product.id, variation_id: 1 }] }],
    });
    const order = subscribe('2026-01-01', {}, { post_id: bundle.id, object_id: 7 });
    const license = await importFor(order);
    const renewal = renewalOf(order, '2027-02-01');
    await report(renewal, order);
    await report(renewal, order);
    expect([await expiryOf(license), await entitlementsOf(renewal)]).toEqual(['2027-03-01', []]);
  });
});

test('a trial converts, is cancelled, runs to its paid date and lapses', async () => {
  const order = subscribe('2027-01-10', { status: 'trialing', trial_days: 14, billing_interval: 'yearly' });
  const site = sidecar.asSite(await sell(order));
  expect((await site.activate()).body).toMatchObject({ status: 'valid', expiration_date: noon('2027-01-24') });

  await sidecar.setClock('2027-01-25T12:00:00Z');
  await report(renewalOf(order, '2027-01-25'), order);
  await reportSubscription(order, { status: 'canceled', next_billing_date: noon('2028-01-24') });
  await sidecar.setClock('2028-01-24T00:00:00Z');
  expect((await site.check()).body).toMatchObject({ status: 'valid', expiration_date: noon('2028-01-24') });

  await sidecar.setClock('2028-02-09T12:00:00Z');
  await reportSubscription(order, { status: 'canceled', validity_expired_at: noon('2028-02-09') });
  expect((await site.check()).body).toMatchObject({ status: 'expired', expiration_date: noon('2028-01-24') });
});
