import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { http } from '../support/client.ts';
import { captured, paidOrder, signed } from '../support/orders.ts';
import { useSidecar } from '../support/sidecar.ts';

const sidecar = useSidecar();
const post = (delivery) => http('POST', `${sidecar.url}/v1/webhooks/woocommerce`, delivery);
const mailsFor = async ({ id }) =>
  (await sidecar.events('license.mail_requested')).filter((data) => data.license_id === id);
const refunded = (order) => ({ ...order, status: 'refunded', date_modified_gmt: '2026-12-21T10:13:30' });

async function sell(line = {}, fields = {}, settings = {}) {
  const product = await sidecar.addLicensedProduct({ settings });
  const order = paidOrder([{ product_id: product.id, ...line }], fields);
  expect((await sidecar.deliver(order)).status).toBe(200);
  const [entitlement] = await sidecar.entitlementsOf(order);
  return { order, entitlement, license: entitlement?.licenses[0] };
}

test("WooCommerce's own deliveries take an order from pending to refunded", async () => {
  await sidecar.addLicensedProduct({ id: 10, settings: { prefix: 'SP-' } });
  await sidecar.addProduct({ id: 11, title: 'Sample Course', slug: 'course', class: 'EDU' });
  const after = async (name) => {
    expect((await post(captured(name))).status).toBe(200);
    return (await sidecar.entitlementsOf({ id: 12 })).reverse();
  };

  expect(await after('1-pending')).toEqual([]);
  const paid = await after('2-paid');
  expect(paid).toMatchObject([
    { code: 'PLG-2026120001', class: 'PLG', status: 'active', expires_at: '2027-12-21T10:13:06.000Z' },
    { code: 'EDU-2026120001', class: 'EDU', status: 'active', expires_at: null, licenses: [] },
  ]);
  const [license] = paid[0].licenses;
  expect(license).toMatchObject({ license_key: expect.stringMatching(/^SP-[\da-f]{32}$/), limit: 1, order_id: 12 });
  expect(await sidecar.succeed('GET', `/v1/customers/${license.customer_id}`)).toMatchObject({
    email: 'buyer@example.com',
    first_name: 'Zoë',
    last_name: 'Example',
  });

  expect(await after('3-partly-refunded')).toEqual(paid);
  expect(await after('4-refunded')).toMatchObject([
    { status: 'cancelled', cancel_reason: 'refund', licenses: [{ id: license.id, status: 'disabled' }] },
    { status: 'cancelled' },
  ]);
  expect(await mailsFor(license)).toHaveLength(1);
});

describe('the webhook', () => {
  test('answers the unsigned ping', async () => {
    expect((await post({ body: captured('ping').body })).status).toBe(200);
  });

  test('refuses a wrong or missing signature and stores nothing', async () => {
    const order = paidOrder([{}]);
    const before = await sidecar.succeed('GET', '/v1/inbox');
    const good = signed(order, 'sample-secret');
    for (const delivery of [signed(order, 'other'), { body: good.body }, { ...good, body: `${good.body} ` }]) {
      expect(await post(delivery)).toMatchObject({ status: 401, body: { error: { code: 'invalid_signature' } } });
    }
    expect(await sidecar.succeed('GET', '/v1/inbox')).toEqual(before);
  });

  test.each(['order.deleted', 'product.deleted'])('acknowledges and ignores %s', async (topic) => {
    const { body, headers } = signed({ id: 12 }, 'sample-secret');
    const answer = await post({ body, headers: { ...headers, 'X-WC-Webhook-Topic': topic } });
    expect(answer).toMatchObject({ status: 200, body: { data: { status: 'ignored' } } });
  });

  test('keeps a signed order that it cannot read, names the field and tells the admin', async () => {
    const answer = await sidecar.deliver(paidOrder([{}], { total: 'a lot' }));
    expect(answer).toMatchObject({ status: 422, body: { error: { fields: { total: ['must be a decimal amount'] } } } });
    const [parked] = await sidecar.succeed('GET', '/v1/inbox?state=parked');
    expect(parked.last_error).toBe('total must be a decimal amount.');
    expect(await sidecar.events('work.parked')).toMatchObject([{ queue: 'inbox', id: parked.id }]);
  });
});

describe('exactly one key', () => {
  test('comes of twenty simultaneous deliveries', async () => {
    const order = paidOrder([{ product_id: (await sidecar.addLicensedProduct()).id }]);
    const versions = Array.from({ length: 20 }, (_, index) => ({ ...order, customer_note: String(index % 10) }));
    const answers = await Promise.all(versions.map(sidecar.deliver));
    expect(answers.map(({ status }) => status)).toEqual(Array(20).fill(200));

    const entitlements = await sidecar.entitlementsOf(order);
    expect(entitlements).toMatchObject([{ licenses: [{ status: 'inactive' }] }]);
    expect(await mailsFor(entitlements[0].licenses[0])).toHaveLength(1);
  });

  test('comes of any deliveries in any order, and is revoked if one of them is the refund', async () => {
    const { id } = await sidecar.addLicensedProduct();
    const statuses = fc.array(fc.constantFrom('pending', 'processing', 'completed', 'refunded'), {
      minLength: 1,
      maxLength: 6,
    });
    const property = fc.asyncProperty(statuses, fc.boolean(), async (sequence, isSimultaneous) => {
      const order = paidOrder([{ product_id: id }]);
      const deliver = (status) => sidecar.deliver({ ...order, status });
      if (isSimultaneous) await Promise.all(sequence.map(deliver));
      else for (const status of sequence) await deliver(status);

      const licenses = (await sidecar.entitlementsOf(order)).flatMap((entitlement) => entitlement.licenses);
      const expected = sequence.includes('refunded') ? ['disabled'] : ['inactive'];
      expect(licenses.map(({ status }) => status)).toEqual(
        sequence.every((status) => status === 'pending') ? [] : expected,
      );
    });
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });

  test('is made, revoked and never mailed when the refund arrives first', async () => {
    const { order, license } = await sell({}, { status: 'refunded' });
    await sidecar.deliver({ ...order, status: 'processing' });
    expect(await sidecar.entitlementsOf(order)).toMatchObject([{ licenses: [{ id: license.id, status: 'disabled' }] }]);
    expect(await mailsFor(license)).toEqual([]);
  });

  test('goes to each of many simultaneous orders, with codes that do not repeat', async () => {
    const ids = [(await sidecar.addLicensedProduct()).id, (await sidecar.addLicensedProduct({ class: 'SVC' })).id];
    const lines = ids.map((product_id) => ({ product_id }));
    const orders = Array.from({ length: 12 }, (_, index) =>
      paidOrder(index % 2 ? lines : lines.toReversed(), { billing: { email: `buyer${index % 5}@example.com` } }),
    );
    await Promise.all(orders.map(sidecar.deliver));
    // On a busy machine, one can give up waiting for the lock on the month's count, and is due again a moment later.
    const retry = () =>
      sidecar.db
        .updateTable('gh_inbox')
        .set({ due_at: new Date(0) })
        .where('state', '=', 'pending')
        .execute();
    const codes = async () => (await Promise.all(orders.map(sidecar.entitlementsOf))).flat().map(({ code }) => code);
    await expect
      .poll(async () => {
        await retry();
        await sidecar.runner.runDue(['inbox']);
        return new Set(await codes()).size;
      })
      .toBe(24);
  });
});

describe('an order', () => {
  test('multiplies the seats by the quantity', async () => {
    const variations = [{ variation_id: 0, activation_limit: 5, validity: { unit: 'lifetime' } }];
    const { license } = await sell({ quantity: 3 }, {}, { variations });
    expect(license).toMatchObject({ limit: 15, expiration_date: null });
  });

  test('is revoked when its refunds add up to the total, whatever its status', async () => {
    const { order } = await sell();
    await sidecar.deliver({ ...order, refunds: [{ total: '-10.00' }, { total: '-50.10' }] });
    expect(await sidecar.entitlementsOf(order)).toMatchObject([{ status: 'cancelled' }]);
  });

  test('that is free is not mistaken for refunded', async () => {
    expect((await sell({ total: '0.00' }, { total: '0.00' })).entitlement.status).toBe('active');
  });

  test('that is cancelled and paid again keeps its key', async () => {
    const { order, license } = await sell();
    await sidecar.deliver({ ...order, status: 'cancelled', date_modified_gmt: '2026-12-21T10:13:20' });
    expect(await sidecar.entitlementsOf(order)).toMatchObject([
      { cancel_reason: 'order_cancelled', licenses: [{ status: 'disabled' }] },
    ]);
    await sidecar.deliver({ ...order, status: 'completed', date_modified_gmt: '2026-12-21T10:13:40' });
    expect(await sidecar.entitlementsOf(order)).toMatchObject([{ status: 'active', licenses: [{ ...license }] }]);
    expect(await mailsFor(license)).toHaveLength(1);
  });

  test('that is cancelled unpaid gives nothing', async () => {
    expect((await sell({}, { status: 'cancelled', date_paid_gmt: null })).entitlement).toBeUndefined();
  });

  test('stays reinstated by an admin when its refund is reported again', async () => {
    const { order, entitlement } = await sell();
    await sidecar.deliver(refunded(order));
    await sidecar.succeed('POST', `/v1/entitlements/${entitlement.code}/reinstate`);
    await sidecar.deliver({ ...refunded(order), customer_note: 'edited' });
    expect(await sidecar.entitlementsOf(order)).toMatchObject([
      { status: 'active', licenses: [{ status: 'inactive' }] },
    ]);
  });

  test('finds its customer whatever the case of the address', async () => {
    const first = await sell({}, { billing: { email: 'Same@Example.com' } });
    const second = await sell({}, { billing: { email: ' same@example.COM', first_name: 'Sam' } });
    expect(await sidecar.succeed('GET', '/v1/customers?email=SAME@example.com')).toMatchObject([
      { id: first.entitlement.customer_id, first_name: 'Sam' },
    ]);
    expect(second.entitlement.customer_id).toBe(first.entitlement.customer_id);
  });

  test('without an email address or with odd text gets its key, mailed once there is an address', async () => {
    const { order, entitlement } = await sell(
      { name: `'); drop table; 🎉${'x'.repeat(900)}` },
      { billing: { email: '' } },
    );
    expect(entitlement).toMatchObject({ customer_id: null, title: expect.stringContaining('🎉'), licenses: [{}] });
    expect(await sidecar.events('order.email_missing')).toEqual([{ order: `woocommerce:${order.id}` }]);
    expect(await mailsFor(entitlement.licenses[0])).toEqual([]);

    await sidecar.deliver({ ...order, billing: { email: 'added@example.com' } });
    const [{ id }] = await sidecar.succeed('GET', '/v1/customers?email=added@example.com');
    expect(await sidecar.entitlementsOf(order)).toMatchObject([{ customer_id: id, licenses: [{ customer_id: id }] }]);
    expect(await mailsFor(entitlement.licenses[0])).toHaveLength(1);
  });
});

describe('a paid order that is edited', () => {
  const atSecond = (order, second, fields) => ({
    ...order,
    ...fields,
    date_modified_gmt: `2026-12-21T10:13:${second}`,
  });

  test('ends up with the keys and seats of its newest version, whatever the order of arrival', async () => {
    const variations = [{ variation_id: 0, activation_limit: 3, validity: { unit: 'year' } }];
    const { id } = await sidecar.addLicensedProduct({ settings: { variations } });
    const quantities = fc.tuple(fc.nat(3), fc.nat(3), fc.nat(3)).filter((each) => each.some(Boolean));
    const version = fc.record({
      quantities,
      status: fc.constantFrom('processing', 'cancelled'),
      second: fc.integer({ min: 10, max: 59 }),
    });
    const versions = fc.uniqueArray(version, { selector: ({ second }) => second, minLength: 1, maxLength: 4 });

    const property = fc.asyncProperty(versions, async (arrivals) => {
      const order = paidOrder([1, 2, 3].map((line) => ({ product_id: id, name: `Line ${line}` })));
      for (const { quantities, status, second } of arrivals) {
        const line_items = order.line_items.map((line, index) => ({ ...line, quantity: quantities[index] }));
        await sidecar.deliver(
          atSecond(order, second, { status, line_items: line_items.filter(({ quantity }) => quantity > 0) }),
        );
      }
      const newest = arrivals.toSorted((a, b) => a.second - b.second).at(-1);
      const usable = (await sidecar.entitlementsOf(order)).filter(({ licenses }) => licenses[0].status !== 'disabled');
      const seats = [1, 2, 3].map(
        (line) => usable.find(({ title }) => title === `Line ${line}`)?.licenses[0].limit ?? 0,
      );
      expect(seats).toEqual(newest.quantities.map((quantity) => (newest.status === 'cancelled' ? 0 : quantity * 3)));
    });
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });

  test('moves to a corrected address and is mailed there, but not to an erased one', async () => {
    const { order, license } = await sell({}, { billing: { email: 'typo@exmple.com' } });
    await sidecar.deliver(atSecond(order, 20, { billing: { email: 'fixed@example.com' } }));
    await sidecar.deliver(atSecond(order, 10, {}));
    await sidecar.deliver(atSecond(order, 30, { billing: { email: 'deleted@site.invalid' } }));
    const [{ id }] = await sidecar.succeed('GET', '/v1/customers?email=fixed@example.com');
    expect(await sidecar.entitlementsOf(order)).toMatchObject([
      { customer_id: id, licenses: [{ id: license.id, customer_id: id }] },
    ]);
    expect(await mailsFor(license)).toHaveLength(2);
  });

  test('is not mistaken for another order under the same id', async () => {
    const { order, entitlement } = await sell();
    await sidecar.deliver({ ...refunded(order), order_key: 'wc_order_from_staging' });
    expect(await sidecar.entitlementsOf(order)).toEqual([entitlement]);
    expect((await sidecar.events('work.parked')).at(-1).reason).toContain('A staging copy');
  });
});

describe('a product that is not ready', () => {
  test('is ORD when unknown; the admin is told once, and setting it up delivers its sales', async () => {
    const orders = [paidOrder([{ product_id: 777 }]), paidOrder([{ product_id: 777 }])];
    for (const order of orders) await sidecar.deliver(order);
    const [entitlement] = await sidecar.entitlementsOf(orders[0]);
    expect(entitlement).toMatchObject({ class: 'ORD', status: 'active', provisioning: 'unmapped', licenses: [] });
    expect(await sidecar.events('product.unmapped')).toMatchObject([{ product_id: 777, code: entitlement.code }]);

    await sidecar.addLicensedProduct({ id: 777 });
    const provision = () => sidecar.succeed('POST', `/v1/entitlements/${entitlement.code}/provision`);
    const provisioned = await provision();
    expect(provisioned).toMatchObject({ provisioning: 'done', licenses: [{}] });
    expect(await provision()).toEqual(provisioned);
    expect((await sidecar.events('entitlement.provisioned')).at(-1)).toEqual({ entitlement: provisioned });

    await sidecar.runJobs();
    expect(await sidecar.entitlementsOf(orders[1])).toMatchObject([{ licenses: [{}] }]);
  });

  test('gives nothing while it is marked as ignored', async () => {
    const { id } = await sidecar.addProduct({ ignored: true });
    const order = paidOrder([{ product_id: id }]);
    await sidecar.deliver(order);
    expect(await sidecar.entitlementsOf(order)).toEqual([]);
    await sidecar.addLicensedProduct({ id });
    await sidecar.deliver({ ...order, status: 'completed' });
    expect(await sidecar.entitlementsOf(order)).toMatchObject([{ licenses: [{}] }]);
  });

  test('sells a variation without terms for one site and one year, and tells the admin', async () => {
    const { license } = await sell({ variation_id: 99 });
    expect(license).toMatchObject({ variation_id: 99, limit: 1, expiration_date: '2027-12-21 10:13:06' });
    expect((await sidecar.events('product.variation_unlisted')).at(-1)).toMatchObject({
      variation_id: 99,
      code: license.entitlement_code,
    });
  });

  test('keeps its buyers waiting until licensing is enabled, then issues every key', async () => {
    const { id } = await sidecar.addProduct();
    const order = paidOrder(Array(60).fill({ product_id: id }));
    await sidecar.deliver(order);
    const waiting = () => sidecar.succeed('GET', `/v1/entitlements?product_id=${id}&provisioning=waiting&limit=200`);
    await expect.poll(waiting).toHaveLength(60);
    expect((await sidecar.events('entitlement.waiting')).at(-1).reason).toContain(`Licensing is off for product ${id}`);

    await sidecar.enableLicensing(id);
    await sidecar.runJobs();
    expect(await waiting()).toEqual([]);
    expect(await sidecar.succeed('GET', `/v1/licenses?product_id=${id}&limit=200`)).toHaveLength(60);
  });
});
