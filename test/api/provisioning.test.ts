import { once } from 'node:events';
import { createServer } from 'node:http';
import { sql } from 'kysely';
import { afterAll, describe, expect, test } from 'vitest';
import { syncProduct } from '../../sidecar/modules/catalog/index.ts';
import { writeSetting } from '../../sidecar/platform/settings.ts';
import { mailsTo } from '../support/messages.ts';
import { paidOrder } from '../support/orders.ts';
import { useSidecar } from '../support/sidecar.ts';
import { asUser } from '../support/spine.ts';

// A WordPress that is down, or whose sale filter changes nothing.
let isWordPressUp = true;
const wordpress = createServer((_request, response) =>
  response.writeHead(isWordPressUp ? 200 : 503).end(JSON.stringify({ gatehouse_received: isWordPressUp })),
).listen(0, '127.0.0.1');
await once(wordpress, 'listening');
afterAll(() => wordpress.close().closeAllConnections());

const sidecar = useSidecar({ settings: { GATEHOUSE_WORDPRESS_URL: `http://127.0.0.1:${wordpress.address().port}` } });

const show = ({ code }, rest = '') => sidecar.succeed('GET', `/v1/entitlements/${code}${rest}`);
const act = ({ code }, verb, body) => sidecar.succeed('POST', `/v1/entitlements/${code}/${verb}`, body);
const create = (body) => sidecar.succeed('POST', '/v1/entitlements', body);
const govern = (place, provisioning) => sidecar.succeed('PUT', `/v1/policies/${place}`, { provisioning });
const eventsOn = async ({ code }, type) =>
  (await sidecar.events(type)).filter((data) => data.entitlement.code === code);
const subjectsOn = async ({ code }, address = 'admin@example.com') =>
  (await mailsTo(sidecar, address))
    .filter(({ subject, text }) => `${subject}${text}`.includes(code))
    .map(({ subject }) => subject);
const wait = (seconds) => sidecar.advance(new Date(sidecar.data.read().now.getTime() + seconds * 1000));
const buyer = asUser(sidecar, { id: 71, email: 'buyer@example.com' });

async function sell({ id }) {
  const order = paidOrder([{ product_id: id }], { billing: { email: 'buyer@example.com' } });
  expect((await sidecar.deliver(order)).status).toBe(200);
  return { ...(await sidecar.entitlementsOf(order))[0], sale: order };
}

async function licensed(provisioning) {
  const product = await sidecar.addProduct();
  await sidecar.enableLicensing(product.id);
  if (provisioning) await govern(`product/${product.id}`, provisioning);
  return product;
}

describe('the product mapping', () => {
  let lastId = 9000;
  const sync = (fields, second = 0) =>
    sidecar.data.change('test', (change) =>
      syncProduct(change, {
        title: 'Thing',
        slug: 'thing',
        variations: [],
        labels: [],
        seenAt: new Date(second * 1000),
        ...fields,
      }),
    );
  const product = (id) => sidecar.succeed('GET', `/v1/products/${id}`);

  test.each([
    ['plugins', 'PLG'],
    ['managed-hosting', 'ENV'],
    ['consulting', 'SVC'],
    ['generic', 'ORD'],
    ['partner', 'AFL'],
    ['courses', 'EDU'],
  ])('sells a product labelled %s as %s', async (label, expected) => {
    const synced = await sync({ id: ++lastId, labels: ['simple', label] });
    expect(synced).toMatchObject({ class: expected, class_from: 'mapping' });
    expect((await sell(synced)).code).toMatch(new RegExp(`^${expected}-202612\\d{4}$`));
  });

  test("yields to the store's own class, and both to the seller's", async () => {
    const report = { id: ++lastId, labels: ['hosting'], class: 'EDU' };
    expect(await sync(report)).toMatchObject({ class: 'EDU', class_from: 'store' });
    await sidecar.addProduct({ id: report.id, class: 'SVC' });
    expect(await sync(report, 1)).toMatchObject({ class: 'SVC' });
    expect(await sidecar.addProduct({ id: report.id, class: null })).toMatchObject({ class: 'EDU' });
  });

  test('leaves the rest as ORD and tells the admin, until a rule classifies them and their sales', async () => {
    const synced = await sync({ id: ++lastId, labels: ['%d0%ba%d1%83%d1%80%d1%81-%d0%b0', 'subscription'] });
    const sold = await sell(synced);
    expect(sold).toMatchObject({ class: 'ORD', provisioning: 'unmapped' });
    expect(await subjectsOn(sold)).toEqual([expect.stringContaining(`product ${synced.id}`)]);

    await sidecar.succeed('PUT', '/v1/product-mapping', { rules: [{ label: 'Курс А', class: 'SVC' }] });
    await sidecar.advance();
    expect(await show(sold)).toMatchObject({ code: sold.code, class: 'SVC', provisioning: 'done', services: [{}] });
    expect((await sidecar.succeed('PUT', '/v1/product-mapping', { rules: null })).rules.length).toBeGreaterThan(6);
    expect(await product(synced.id)).toMatchObject({ class: 'ORD', class_from: 'default' });
    expect((await show(sold)).class).toBe('SVC');
  });

  test('takes a product whose licences are enabled for a plugin', async () => {
    const sold = await sell(await sync({ id: ++lastId }));
    await sidecar.enableLicensing(lastId);
    await sidecar.advance();
    expect(await show(sold)).toMatchObject({ class: 'PLG', provisioning: 'done', licenses: [{}] });
  });

  test('follows the newest report, and keeps what the seller set', async () => {
    const [id, item, term] = [++lastId, await sidecar.addProduct(), { unit: 'month', value: 6 }];
    await sync({ id, slug: '' }, 1);
    await sync({ id, title: 'New', slug: 'new', variations: [{ id: 1, title: 'One' }] }, 3);
    await sync({ id, title: 'Old' }, 2);
    expect(await product(id)).toMatchObject({ title: 'New', slug: 'new', variations: [{ id: 1 }] });

    const items = [{ product_id: item.id, variation_id: 0 }];
    await sidecar.addProduct({ id, slug: 'mine', class: null, ignored: true, variations: [{ id: 1, term, items }] });
    await sync(
      {
        id,
        title: 'Newer',
        slug: 'newer',
        variations: [
          { id: 2, title: 'Two' },
          { id: 1, title: 'First' },
        ],
      },
      4,
    );
    expect(await product(id)).toMatchObject({
      title: 'Newer',
      slug: 'mine',
      ignored: true,
      variations: [{ id: 2 }, { id: 1, title: 'First', term, items }],
    });
  });
});

describe('an entitlement made by hand', () => {
  test('needs a class, a product and an organization', async () => {
    const { id: organization_id } = await sidecar.succeed('POST', '/v1/organizations', { name: 'Acme' });
    const { id: product_id } = await sidecar.addProduct({ class: 'EDU' });
    const made = await create({ class: 'SVC', product_id, organization_id });
    expect(made).toMatchObject({ class: 'SVC', status: 'active', provisioning: 'done', organization_id, order: null });
    expect(await eventsOn(made, 'entitlement.provisioned')).toHaveLength(1);
  });

  test.each(['PLG', 'ENV', 'SVC', 'ORD', 'AFL', 'EDU'])('can be a %s with only a title', async (name) => {
    expect(await create({ class: name, title: 'Audit' })).toMatchObject({ status: 'active', provisioning: 'done' });
  });

  test('gives a lone buyer a key until the date, also after an approval', async () => {
    const { id } = await licensed({ auto: false });
    for (const expires_at of ['2027-03-01T23:59:59.000Z', null]) {
      const made = await create({
        product_id: id,
        email: 'lone@example.com',
        expires_at: expires_at?.slice(0, 10) ?? null,
      });
      const approved = await act(made, 'approve');
      expect(approved.expires_at).toBe(expires_at);
      expect(approved.licenses[0].expiration_date).toBe(expires_at && '2027-03-01 23:59:59');
    }
  });

  test("that never expires does not take its variation's term while it waits for approval", async () => {
    const { id } = await sidecar.addProduct({
      class: 'EDU',
      variations: [{ id: 1, term: { unit: 'month', value: 1 } }],
    });
    await govern(`product/${id}`, { auto: false });
    const [forGood, usual] = [await create({ product_id: id, expires_at: null }), await create({ product_id: id })];
    expect([forGood.expires_at, (await act(forGood, 'approve')).expires_at]).toEqual([null, null]);
    expect((await act(usual, 'approve')).expires_at).toBe('2027-01-21T10:14:00.000Z');
  });

  test("keeps an admin's date when its key comes later, as does a sale", async () => {
    const expires_at = '2029-05-01T00:00:00.000Z';
    const { id } = await sidecar.addProduct({ class: null });
    const made = await create({ product_id: id, expires_at });
    await sidecar.enableLicensing(id);
    await sidecar.advance();

    const sold = await sell(await licensed({ auto: false }));
    await sidecar.succeed('PATCH', `/v1/entitlements/${sold.code}`, { expires_at });
    await act(sold, 'approve');
    for (const one of [made, sold])
      expect(await show(one)).toMatchObject({ expires_at, licenses: [{ expiration_date: '2029-05-01 00:00:00' }] });
  });

  test.each([
    [{ class: 'SVC' }, 'product_id'],
    [{ product_id: 404_404 }, 'product_id'],
    [{ title: 'A', class: 'XYZ' }, 'class'],
    [{ title: 'A', organization_id: 404_404 }, 'organization_id'],
    [{ title: 'A', expires_at: '2027-02-30' }, 'expires_at'],
    [{ title: 'A', expires_at: '2020-01-01' }, 'expires_at'],
  ])('refuses %j', async (body, field) => {
    const { status, body: answer } = await sidecar.api('POST', '/v1/entitlements', body);
    expect([status, Object.keys(answer.error.fields)]).toEqual([422, [field]]);
  });
});

describe('reclassifying', () => {
  test('keeps the code, the key and the date, while resources and class policies follow', async () => {
    const sold = await sell(await licensed());
    const kept = {
      code: sold.code,
      expires_at: sold.expires_at,
      licenses: [{ id: sold.licenses[0].id, status: 'inactive' }],
    };
    expect(await act(sold, 'reclassify', { class: 'SVC' })).toMatchObject({
      ...kept,
      contracts: [{ status: 'active' }],
    });
    expect((await show(sold, '/policies')).refund.refund_window_days).toMatchObject({ value: 0, level: 'class' });
    expect(await act(sold, 'reclassify', { class: 'ENV' })).toMatchObject({
      ...kept,
      services: [{ status: 'ended' }],
      contracts: [{ status: 'terminated', termination_reason: 'reclassified' }],
      environments: [{ status: 'pending' }],
    });
    expect(await act(sold, 'reclassify', { class: 'SVC' })).toMatchObject({
      services: [{ status: 'active' }],
      contracts: [{ status: 'active' }],
      environments: [{ status: 'decommissioning' }],
    });
  });

  test("settles an unmapped sale, whatever class its product gets later, and heeds the new class's approval", async () => {
    const sold = await sell({ id: 8800 });
    await govern('class/ENV', { auto: false });
    expect(await act(sold, 'reclassify', { class: 'ENV' })).toMatchObject({
      provisioning: 'awaiting_approval',
      environments: [],
    });
    await govern('class/ENV', { auto: null });
    expect(await act(sold, 'reclassify', { class: 'ORD' })).toMatchObject({ provisioning: 'done' });
    await sidecar.addProduct({ id: 8800, class: 'EDU' });
    expect((await act(sold, 'provision')).class).toBe('ORD');
  });
});

describe('approval', () => {
  const HELD = { status: 'active', provisioning: 'awaiting_approval', licenses: [] };
  const decide = async ({ code }, verb, user = buyer) =>
    (await user('POST', `/v1/me/entitlements/${code}/${verb}`, {})).status;

  test('without auto, waits for the admin, whatever runs provisioning again', async () => {
    const product = await licensed({ auto: false });
    const sold = await sell(product);
    expect(sold).toMatchObject(HELD);
    await act(sold, 'provision');
    await act(sold, 'cancel');
    await act(sold, 'reinstate');
    await act(sold, 'reclassify', { class: 'EDU' });
    await sidecar.enableLicensing(product.id);
    await sidecar.deliver({ ...sold.sale, status: 'completed' });
    await sidecar.advance();
    expect(await decide(sold, 'approve')).toBe(409);
    expect(await show(sold)).toMatchObject(HELD);
    expect(await eventsOn(sold, 'entitlement.provisioned')).toEqual([]);
    expect(await subjectsOn(sold)).toEqual([`[Shop] ${sold.code} needs your approval`]);
    expect(JSON.stringify(await show(sold, '/timeline'))).toContain('"field":"provisioning.auto"');

    expect(await act(sold, 'approve')).toMatchObject({ provisioning: 'done', licenses: [{}] });
    await act(sold, 'approve');
    await act(sold, 'provision');
    expect(await eventsOn(sold, 'entitlement.provisioned')).toMatchObject([{ entitlement: { licenses: [{}] } }]);
  });

  test('by both needs both, and only the holder speaks for the customer', async () => {
    const sold = await sell(await licensed({ require_approval: 'both' }));
    expect(await subjectsOn(sold, 'buyer@example.com')).toEqual([expect.stringContaining('Please approve')]);
    expect(await act(sold, 'approve')).toMatchObject(HELD);
    expect(await show(sold, '/provisioning')).toMatchObject({ waiting_for: ['customer'], admin_verdict: 'approved' });
    expect(await decide(sold, 'approve', asUser(sidecar, { id: 72, email: 'other@example.com' }))).toBe(404);
    expect(await decide(sold, 'approve')).toBe(200);
    expect(await show(sold)).toMatchObject({ provisioning: 'done', licenses: [{}] });
    expect(await decide(sold, 'reject')).toBe(409);
  });

  test('given by both at one moment, and again, issues one key and is announced once', async () => {
    const sold = await sell(await licensed({ require_approval: 'both' }));
    const calls = [1, 2].flatMap(() => [act(sold, 'approve'), decide(sold, 'approve'), act(sold, 'provision')]);
    await Promise.all(calls);
    expect((await show(sold)).licenses).toHaveLength(1);
    expect(await eventsOn(sold, 'entitlement.provisioned')).toHaveLength(1);
  });

  test('that was refused stays so until the same party approves', async () => {
    const product = await licensed({ require_approval: 'customer' });
    const sold = await sell(product);
    expect(await decide(sold, 'reject')).toBe(200);
    expect(await subjectsOn(sold)).toEqual([expect.stringContaining('The customer rejected')]);
    await govern(`product/${product.id}`, { require_approval: 'none' });
    await act(sold, 'approve');
    expect(await act(sold, 'provision')).toMatchObject({ ...HELD, provisioning: 'rejected' });
    await decide(sold, 'approve');
    expect((await show(sold)).licenses).toHaveLength(1);
  });

  test("that an admin refuses is told to the customer, with the admin's note", async () => {
    const sold = await sell(await licensed({ require_approval: 'admin' }));
    expect(await act(sold, 'reject', { note: 'Not in that region.' })).toMatchObject({ provisioning: 'rejected' });
    expect((await mailsTo(sidecar, 'buyer@example.com')).at(-1).text).toContain('Not in that region.');
  });

  test('is not asked for what was delivered before, nor for a key that an admin issues', async () => {
    const product = await licensed();
    const sold = await sell(product);
    await govern(`product/${product.id}`, { require_approval: 'both' });
    expect((await act(sold, 'provision')).provisioning).toBe('done');
    expect((await show({ code: (await sidecar.issue(product.id)).entitlement_code })).provisioning).toBe('done');
  });
});

describe('a failure', () => {
  async function withBrokenContracts(work) {
    await sql`alter table wp_gh_contracts add column broken int not null`.execute(sidecar.db);
    try {
      return await work();
    } finally {
      await sql`alter table wp_gh_contracts drop column broken`.execute(sidecar.db);
    }
  }

  async function service(provisioning = {}) {
    const product = await sidecar.addProduct({ class: 'SVC' });
    await govern(`product/${product.id}`, { auto: true, ...provisioning });
    return product;
  }

  test('keeps the sale, leaves nothing half made, and passes with a retry', async () => {
    const sold = await withBrokenContracts(async () => sell(await service()));
    expect(sold).toMatchObject({ status: 'active', provisioning: 'retrying', services: [], contracts: [] });
    expect(await eventsOn(sold, 'service.created')).toEqual([]);
    await wait(60);
    expect(await show(sold)).toMatchObject({ provisioning: 'done', services: [{}], contracts: [{}] });
    expect(await show(sold, '/provisioning')).toMatchObject({ failures: 0, last_error: null, retry_at: null });
    expect(await eventsOn(sold, 'entitlement.provisioned')).toHaveLength(1);
    expect(await subjectsOn(sold)).toEqual([]);
  });

  test.each([
    [{}, 4],
    [{ max_retries: 1 }, 2],
    [{ max_retries: 0 }, 1],
    [{ retry_on_failure: false }, 1],
  ])('under %j is given up after %i runs, and left to the admin', async (policy, failures) => {
    const sold = await withBrokenContracts(async () => {
      const failing = await sell(await service(policy));
      for (let hour = 0; hour < 5; hour++) await wait(3600);
      return failing;
    });
    const last_error = expect.stringContaining('ER_NO_DEFAULT_FOR_FIELD');
    expect(await show(sold, '/provisioning')).toMatchObject({ provisioning: 'failed', failures, last_error });
    expect(await subjectsOn(sold)).toEqual([`[Shop] ${sold.code} could not be set up`]);
    expect(await eventsOn(sold, 'entitlement.provisioned')).toEqual([]);
    expect(await act(sold, 'provision')).toMatchObject({ provisioning: 'done', contracts: [{}] });
  });

  test('is not what a passing outage is: that delays the key, and uses up no retry', async () => {
    const product = await licensed({ retry_on_failure: false });
    const settings = { sale_filters: ['fluent_cart/license/expiration_date_by_variation'] };
    await writeSetting(sidecar.db, 'licensing_site_code', JSON.stringify({ calls: [], settings }));
    isWordPressUp = false;
    const sold = await sell(product);
    for (let run = 0; run < 8; run++) await wait(900);
    expect(await show(sold, '/provisioning')).toMatchObject({
      provisioning: 'retrying',
      failures: 0,
      last_error: expect.stringContaining('WordPress answered 503'),
    });
    isWordPressUp = true;
    await wait(900);
    expect(await show(sold)).toMatchObject({ provisioning: 'done', licenses: [{}] });

    isWordPressUp = false;
    const later = await sell(product);
    for (let run = 0; run < 20; run++) await wait(900);
    expect(await subjectsOn(later)).toEqual([`[Shop] ${later.code} could not be set up`]);
  });
});
