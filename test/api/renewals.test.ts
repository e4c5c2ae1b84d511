import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { licensesPath } from '../support/client.ts';
import { linkedLine, paidOrder, TIERS, termsOf } from '../support/orders.ts';
import { salesOf } from '../support/sales.ts';
import { useSidecar } from '../support/sidecar.ts';

const sidecar = useSidecar({ now: '2027-01-10T12:00:00Z' });
const { buy, renew, upgrade, refund, report, pay, current, expiryOf, licensesOf, act, offer, eventsOf, addImported } =
  salesOf(sidecar);

const product = {};
beforeAll(async () => {
  Object.assign(product, await sidecar.addLicensedProduct(TIERS));
  await sidecar.succeed('PUT', `/v1/products/${product.id}/upgrade-paths`, {
    paths: [2, 4].map((to_variation_id) => ({ from_variation_id: 1, to_variation_id })),
  });
});

describe('a renewal', () => {
  test.each([
    ['early', '2027-11-01', '2029-01-10'],
    ['on the last day of grace', '2028-01-25', '2029-01-10'],
    ['a day after it', '2028-01-26', '2029-01-26'],
    ['years later', '2031-06-01', '2032-06-01'],
  ])('%s, on %s, runs to %s under the same key', async (_when, day, expiry) => {
    const { order, license } = await buy(product, '2027-01-10');
    const renewal = await renew(license, day);
    await report(renewal, { status: 'completed' });

    expect(await sidecar.entitlementsOf(renewal)).toEqual([]);
    expect(await sidecar.entitlementsOf(order)).toMatchObject([
      {
        expires_at: `${expiry}T12:00:00.000Z`,
        licenses: [{ license_key: license.license_key, expiration_date: `${expiry} 12:00:00` }],
      },
    ]);
    expect(await eventsOf('license.renewed', license)).toMatchObject([
      { order: `woocommerce:${renewal.id}`, old_date: '2028-01-10 12:00:00' },
    ]);
    expect(await eventsOf('license.mail_requested', license)).toHaveLength(1);
  });

  test('counts months from the first day: 31 January, 28 February, 31 March', async () => {
    const monthly = await sidecar.addLicensedProduct({ settings: { variations: [termsOf(0, 1, 'month')] } });
    const { license } = await buy(monthly, '2027-01-31');
    expect(await expiryOf(license)).toBe('2027-02-28');
    await renew(license, '2027-02-27');
    expect(await expiryOf(license)).toBe('2027-03-31');
  });

  test('that is refunded, cancelled or removed takes back its own period and no more', async () => {
    const { license } = await buy(product, '2027-01-10');
    const [first, second] = [await renew(license, '2027-02-01'), await renew(license, '2027-03-01')];
    expect(await expiryOf(license)).toBe('2030-01-10');
    await refund(first);
    await refund(first);
    expect(await current(license)).toMatchObject({ status: 'inactive', expiration_date: '2029-01-10 12:00:00' });
    expect(await eventsOf('license.renewal_reverted', license)).toHaveLength(1);

    await report(second, { status: 'cancelled' });
    expect(await expiryOf(license)).toBe('2028-01-10');
    await report(second, { status: 'completed' });
    expect(await expiryOf(license)).toBe('2029-01-10');
    await report(second, { line_items: [{ ...second.line_items[0], is_refunded: true }] });
    expect(await expiryOf(license)).toBe('2028-01-10');
  });

  test('leaves a later renewal its whole year when it is refunded', async () => {
    const { license } = await buy(product, '2027-01-10');
    const first = await renew(license, '2028-01-01');
    await renew(license, '2028-12-01');
    await refund(first);
    expect(await expiryOf(license)).toBe('2029-12-01');
  });

  test("builds on an admin's date and seats, and a refund leaves them", async () => {
    const { license } = await buy(product, '2027-01-10');
    const first = await renew(license, '2027-02-01');
    await act(license, 'extend-validity', { expiration_date: '2029-01-20 12:00:00' });
    await act(license, 'update_limit', { limit: 7 });
    await report(first, { status: 'completed' });
    expect(await expiryOf(license)).toBe('2029-01-20');
    await renew(license, '2027-03-01');
    expect(await expiryOf(license)).toBe('2030-01-20');
    await refund(first);
    expect(await current(license)).toMatchObject({ limit: 7, expiration_date: '2029-01-20 12:00:00' });
  });

  test('revives a licence that was marked as expired, and keeps its owner whoever pays', async () => {
    const { license } = await buy(product, '2027-01-10');
    await act(license, 'update_status', { status: 'expired' });
    await report(paidOrder([linkedLine('renewal', license)], { billing: { email: 'agency@example.com' } }));
    expect(await current(license)).toMatchObject({ status: 'inactive', customer_id: license.customer_id });
  });

  test.each([
    ['disabled', (license) => act(license, 'update_status', { status: 'disabled' })],
    ['deleted', ({ id }) => sidecar.succeed('DELETE', licensesPath(`/${id}/delete`))],
  ])('of a licence that was %s meanwhile gives a new key, and the admin is told', async (_state, switchOff) => {
    const { license } = await buy(product, '2027-01-10');
    await switchOff(license);
    const renewal = await renew(license, '2027-02-01');
    await report(renewal, { status: 'completed' });

    const licenses = await licensesOf(renewal);
    expect(licenses).toMatchObject([{ status: 'inactive', expiration_date: '2028-02-01 12:00:00' }]);
    expect(await eventsOf('license.mail_requested', licenses[0])).toHaveLength(1);
    expect(
      (await sidecar.events('order.sold_as_new')).filter(({ order }) => order === `woocommerce:${renewal.id}`),
    ).toHaveLength(1);
  });

  test("cannot be bought at another product's price", async () => {
    const { license } = await buy(product, '2027-01-10');
    const cheap = await sidecar.addLicensedProduct();
    const order = await renew(license, '2027-02-01', { product_id: cheap.id, variation_id: 0 });
    expect([await expiryOf(license), await licensesOf(order)]).toMatchObject([
      '2028-01-10',
      [{ product_id: cheap.id }],
    ]);
  });

  test('of a licence that became lifetime changes nothing, and the admin is told', async () => {
    const { license } = await buy(product, '2027-01-10');
    await act(license, 'extend-validity', { expiration_date: 'lifetime' });
    const renewal = await renew(license, '2027-02-01');
    expect([await expiryOf(license), await licensesOf(renewal)]).toEqual(['never', []]);
    expect(await sidecar.events('order.payment_unused')).toContainEqual({
      order: `woocommerce:${renewal.id}`,
      code: license.entitlement_code,
    });
  });

  test('by an admin follows the same rule, and refuses what cannot be renewed', async () => {
    const byAdmin = ({ id }, body = {}) => sidecar.api('POST', `/v1/licenses/${id}/renew`, body);
    const inDate = await sidecar.issue(product.id, { variation_id: 1 });
    const lapsed = await sidecar.issue(product.id, { variation_id: 1, expiration_date: '2020-01-01' });
    expect((await byAdmin(inDate)).body.data.expiration_date).toBe('2029-01-10 12:00:00');
    expect((await byAdmin(lapsed, { validity: { unit: 'month', value: 2 } })).body.data).toMatchObject({
      status: 'inactive',
      expiration_date: '2027-03-10 12:00:00',
    });
    expect(await eventsOf('license.renewed', lapsed)).toMatchObject([{ order: null }]);

    expect((await byAdmin(inDate, { validity: { unit: 'decade' } })).body.error.fields).toHaveProperty([
      'validity.unit',
    ]);
    await act(inDate, 'update_status', { status: 'disabled' });
    expect(await byAdmin(inDate)).toMatchObject({ status: 409, body: { error: { code: 'license_disabled' } } });
    const lifetime = await sidecar.issue(product.id, { variation_id: 4 });
    expect(await byAdmin(lifetime)).toMatchObject({ status: 409, body: { error: { code: 'license_lifetime' } } });
    expect((await byAdmin({ id: 999_999 })).status).toBe(404);
  });
});

describe('an upgrade', () => {
  test.each([
    [2, 5, '2028-01-10'],
    [3, 5, '2029-01-10'],
    [4, 0, 'never'],
  ])('to variation %i gives %i seats until %s, keeps the sites, and a refund reverts it', async (to, limit, expiry) => {
    const { order, license } = await buy(product, '2027-01-10');
    const site = sidecar.asSite(license);
    await site.activate();
    const paid = await upgrade(license, to, '2027-06-01');
    await report(paid, { status: 'completed' });

    expect(await current(license)).toMatchObject({ limit, variation_id: to, activation_count: 1 });
    expect([await expiryOf(license), await licensesOf(paid)]).toEqual([expiry, []]);
    expect((await site.check()).body).toMatchObject({
      status: 'valid',
      variation_title: TIERS.variations[to - 1].title,
    });
    expect(await sidecar.entitlementsOf(order)).toMatchObject([{ variation_id: to }]);
    expect(await eventsOf('license.upgraded', license)).toMatchObject([
      { old_variation_id: 1, license: { variation_title: TIERS.variations[to - 1].title } },
    ]);

    await refund(paid);
    expect(await current(license)).toMatchObject({
      status: 'active',
      limit: 1,
      variation_id: 1,
      expiration_date: license.expiration_date,
    });
    expect(await sidecar.entitlementsOf(order)).toMatchObject([
      { variation_id: 1, expires_at: '2028-01-10T12:00:00.000Z' },
    ]);
    expect(await eventsOf('license.upgrade_reverted', license)).toHaveLength(1);
  });

  test('by an admin goes to any variation of the product, with its seats times the quantity, and is audited', async () => {
    const { license } = await buy(product, '2027-01-10', { quantity: 2 });
    const move = (variation_id) => sidecar.api('POST', `/v1/licenses/${license.id}/upgrade`, { variation_id });
    expect((await move(3)).body.data).toMatchObject({ limit: 10, expiration_date: '2029-01-10 12:00:00' });
    expect((await move(1)).body.data).toMatchObject({ limit: 2, expiration_date: '2029-01-10 12:00:00' });
    expect((await move(1)).body.error.message).toBe('variation_id is the one that the licence has.');
    expect((await move(9)).body.error.message).toContain('1, 2, 3, 4');
    const audited = await sidecar.db
      .selectFrom('gh_audit_log')
      .select('action')
      .where('subject', '=', `license:${license.id}`)
      .execute();
    expect(audited.filter(({ action }) => action === 'license.upgraded')).toHaveLength(2);
  });

  test('shows among the orders in the details', async () => {
    const { order, license } = await buy(product, '2027-01-10');
    const later = [await renew(license, '2027-02-01'), await upgrade(license, 2, '2027-03-01')];
    expect(await sidecar.succeed('GET', licensesPath(`/${license.id}`))).toMatchObject({
      order: { id: order.id },
      orders: [
        { id: order.id, type: 'payment' },
        { id: later[0].id, type: 'renewal' },
        { id: later[1].id, type: 'upgrade' },
      ],
      prev_orders: [{ id: order.id }, { id: later[0].id }],
      subscription: null,
      upgrade_path_base: `https://store.example/?fluent-cart=upgrade_license&license_key=${license.license_key}`,
    });
  });

  test.each([
    [
      { from_variation_id: 1, to_variation_id: 9 },
      'paths.0.to_variation_id must be a variation of this product: 1, 2, 3, 4.',
    ],
    [{ from_variation_id: 1, to_variation_id: 1 }, 'paths.0 must lead to another variation.'],
  ])('path %o is refused, and the old ones stay', async (path, message) => {
    const address = `/v1/products/${product.id}/upgrade-paths`;
    expect(await sidecar.api('PUT', address, { paths: [path] })).toMatchObject({
      status: 422,
      body: { error: { message } },
    });
    expect((await sidecar.succeed('GET', address)).paths).toHaveLength(2);
  });
});

test('a link is told what to buy and nothing of the buyer, or why there is nothing to buy', async () => {
  const issue = (fields) => sidecar.issue(product.id, { variation_id: 1, ...fields });
  const [license, lapsed, lifetime] = [
    await issue(),
    await issue({ expiration_date: '2020-01-01' }),
    await issue({ variation_id: 4 }),
  ];
  expect(await offer('upgrade', license)).toEqual({
    entitlement_code: license.entitlement_code,
    product_id: product.id,
    product_title: 'My Plugin',
    product_url: `https://store.example/?p=${product.id}`,
    variation_id: 1,
    quantity: 1,
    subscription_id: null,
    upgrades: [TIERS.variations[1], TIERS.variations[3]],
  });
  expect(await offer('renewal', lapsed)).toMatchObject({ variation_id: 1 });
  await act(license, 'update_status', { status: 'disabled' });
  const refusals = [
    await offer('renewal', { license_key: 'nope' }),
    await offer('renewal', license),
    await offer('renewal', lifetime),
    await offer('upgrade', lifetime),
    await offer('upgrade', lapsed),
  ];
  expect(refusals).toEqual(
    ['unknown', 'disabled', 'lifetime', 'no_upgrades', 'lapsed'].map((refused) => ({ refused })),
  );
});

test('an imported licence is renewed, and is adopted without a second key or a mail when its order is reported', async () => {
  const order = paidOrder([{ product_id: product.id, variation_id: 1, quantity: 3 }]);
  const sold = { product_id: product.id, variation_id: 1, order_ref: `woocommerce:${order.id}` };
  const license = await addImported({ ...sold, expires_at: '2027-05-05T12:00:00Z', customer_id: 1 });
  await renew(license, '2027-02-01');
  await report(order);
  await report(order, { status: 'completed' });
  expect(await licensesOf(order)).toMatchObject([{ id: license.id, limit: 3, expiration_date: '2028-05-05 12:00:00' }]);
  expect(await eventsOf('license.mail_requested', license)).toEqual([]);
  await refund(order);
  expect(await licensesOf(order)).toMatchObject([{ id: license.id, status: 'disabled' }]);
});

test('a sale that was waiting for licensing gets no second key once an import has brought its own', async () => {
  const { id } = await sidecar.addProduct();
  const order = await pay({ product_id: id }, '2027-01-10');
  const license = await addImported({
    product_id: id,
    variation_id: 0,
    order_ref: `woocommerce:${order.id}`,
    expires_at: '2028-01-10',
  });
  await sidecar.enableLicensing(id);
  await sidecar.runJobs();
  expect(await licensesOf(order)).toMatchObject([{ id: license.id }]);
});

test('renewals, upgrades and their refunds end the same in any order of arrival, with any repeats', async () => {
  const payment = fc.record({
    to: fc.constantFrom(0, 0, 0, 2, 3),
    gapDays: fc.integer({ min: 1, max: 500 }),
    isRefunded: fc.boolean(),
  });
  const stories = fc.array(payment, { minLength: 2, maxLength: 4 });

  async function outcome(story, deliverAll) {
    const { license } = await buy(product, '2027-01-10');
    let paidAt = Date.UTC(2027, 0, 10);
    const reports = story.flatMap(({ to, gapDays, isRefunded }) => {
      paidAt += gapDays * 86_400_000;
      const line = to ? linkedLine('upgrade', license, { variation_id: to }) : linkedLine('renewal', license);
      const order = paidOrder([line], { date_paid_gmt: new Date(paidAt).toISOString() });
      return isRefunded ? [order, { ...order, status: 'refunded' }] : [order];
    });
    await deliverAll(reports);
    expect((await Promise.all(reports.map(licensesOf))).flat()).toEqual([]);
    const { status, limit, variation_id, expiration_date } = await current(license);
    return { status, limit, variation_id, expiration_date };
  }
  const inTurn = async (reports) => {
    for (const order of reports) await sidecar.deliver(order);
  };

  const property = fc.asyncProperty(stories, fc.gen(), fc.boolean(), async (story, draw, isSimultaneous) => {
    const shuffled = await outcome(story, (reports) => {
      const twice = [...reports, ...reports.map((order) => ({ ...order, customer_note: 'again' }))];
      const mixed = draw(fc.shuffledSubarray, twice, { minLength: twice.length });
      return isSimultaneous ? Promise.all(mixed.map(sidecar.deliver)) : inTurn(mixed);
    });
    const neverRefunded = (reports) =>
      reports.filter(({ id }) => reports.filter((other) => other.id === id).length === 1);
    expect(shuffled).toEqual(await outcome(story, (reports) => inTurn(neverRefunded(reports))));
  });
  await fc.assert(property, { seed: 3, numRuns: 15 });
});

test('a site is told of a lapse, of the renewal, and of its refund', async () => {
  const { license } = await buy(product, '2027-01-10');
  const site = sidecar.asSite(license);
  await site.activate();
  await sidecar.setClock('2028-03-01T12:00:00Z');
  expect((await site.check()).body.status).toBe('expired');
  const renewal = await renew(license, '2028-03-01');
  expect((await site.check()).body).toMatchObject({ status: 'valid', expiration_date: '2029-03-01 12:00:00' });
  await refund(renewal);
  expect((await site.check()).body).toMatchObject({ status: 'expired', expiration_date: '2028-01-10 12:00:00' });
});
