import { beforeAll, expect, test } from 'vitest';
import { licensesPath, settingsPath } from '../support/client.ts';
import { paidOrder, TIERS, termsOf } from '../support/orders.ts';
import { salesOf } from '../support/sales.ts';
import { useSidecar } from '../support/sidecar.ts';

const sidecar = useSidecar({ now: '2027-01-10T12:00:00Z' });
const { buy, renew, refund, report, licensesOf, act, offer, eventsOf, addImported } = salesOf(sidecar);

const itemOf = ({ id }, variation_id = 0) => ({ product_id: id, variation_id });
const addBundle = (...items) => sidecar.addProduct({ title: 'Suite', variations: [{ id: 0, items }] });
const statusesOf = async (order) => (await licensesOf(order)).map(({ status }) => status);
const expiriesOf = async (order) =>
  (await licensesOf(order)).map(({ expiration_date }) => expiration_date?.slice(0, 10));

let [forms, theme, bundle] = [];
beforeAll(async () => {
  forms = await sidecar.addLicensedProduct(TIERS);
  theme = await sidecar.addLicensedProduct({ settings: { prefix: 'TH-', variations: [termsOf(0, 2, 'month', 6)] } });
  bundle = await addBundle(itemOf(forms, 2), itemOf(theme), itemOf(await sidecar.addProduct({ class: 'EDU' })));
});

test("one line is one entitlement, with a key on each licensed item's own terms, and a refund disables all", async () => {
  const { order, licenses } = await buy(bundle, '2027-01-10', { quantity: 2 });
  await report(order, { status: 'completed' });
  expect(await sidecar.entitlementsOf(order)).toMatchObject([
    {
      product_id: bundle.id,
      provisioning: 'done',
      expires_at: '2028-01-10T12:00:00.000Z',
      licenses: [
        { product_id: forms.id, variation_id: 2, limit: 10, expiration_date: '2028-01-10 12:00:00' },
        {
          product_id: theme.id,
          limit: 4,
          expiration_date: '2027-07-10 12:00:00',
          license_key: expect.stringMatching(/^TH-/),
        },
      ],
    },
  ]);
  for (const license of licenses) {
    expect(await eventsOf('license.mail_requested', license)).toHaveLength(1);
    expect((await sidecar.asSite(license).activate()).body.status).toBe('valid');
  }
  await refund(order);
  expect(await statusesOf(order)).toEqual(['disabled', 'disabled']);
});

test('a product that is in it twice gets one key with the seats of both', async () => {
  const { licenses } = await buy(await addBundle(itemOf(forms, 1), itemOf(forms, 3)), '2027-01-10');
  expect(licenses).toMatchObject([{ limit: 6, expiration_date: '2029-01-10 12:00:00' }]);
});

test('disabling one key leaves the other, and outlasts a cancellation that is undone', async () => {
  const { order, licenses } = await buy(bundle, '2027-01-10');
  await act(licenses[0], 'update_status', { status: 'disabled' });
  expect(await statusesOf(order)).toEqual(['disabled', 'inactive']);
  await report(order, { status: 'cancelled' });
  await report(order, { status: 'completed' });
  expect(await statusesOf(order)).toEqual(['disabled', 'inactive']);

  await act(licenses[1], 'update_status', { status: 'disabled' });
  expect(await sidecar.entitlementsOf(order)).toMatchObject([{ status: 'cancelled' }]);
  await act(licenses[0], 'update_status', { status: 'active' });
  expect(await statusesOf(order)).toEqual(['active', 'disabled']);
});

test('enabling one key of a refunded bundle enables only that one', async () => {
  const { order, licenses } = await buy(bundle, '2027-01-10');
  await refund(order);
  await act(licenses[1], 'update_status', { status: 'active' });
  expect(await statusesOf(order)).toEqual(['disabled', 'active']);
});

test('deleting one key leaves the other, and it is not issued again', async () => {
  const { order, licenses } = await buy(bundle, '2027-01-10');
  await sidecar.succeed('DELETE', licensesPath(`/${licenses[0].id}/delete`));
  await sidecar.succeed('POST', `/v1/entitlements/${licenses[0].entitlement_code}/provision`);
  expect(await sidecar.entitlementsOf(order)).toMatchObject([
    {
      status: 'active',
      expires_at: '2027-07-10T12:00:00.000Z',
      licenses: [{ id: licenses[1].id, status: 'inactive' }],
    },
  ]);
});

test('re-dating or renewing one key leaves the other, and the entitlement lasts as long as the longest', async () => {
  const { order, licenses } = await buy(bundle, '2027-01-10');
  await act(licenses[1], 'extend-validity', { expiration_date: '2030-01-01' });
  expect(await expiriesOf(order)).toEqual(['2028-01-10', '2030-01-01']);
  await sidecar.succeed('POST', `/v1/licenses/${licenses[0].id}/renew`, {});
  await act(licenses[1], 'extend-validity', { expiration_date: '2027-02-01' });
  expect(await expiriesOf(order)).toEqual(['2029-01-10', '2027-02-01']);
  expect(await sidecar.entitlementsOf(order)).toMatchObject([{ expires_at: '2029-01-10T12:00:00.000Z' }]);
});

test("any key's link renews the whole bundle, each key by its own validity, and none can be upgraded", async () => {
  const { order, licenses } = await buy(bundle, '2027-01-10');
  await sidecar.succeed('PUT', `/v1/products/${forms.id}/upgrade-paths`, {
    paths: [{ from_variation_id: 2, to_variation_id: 4 }],
  });
  expect(await offer('upgrade', licenses[0])).toEqual({ refused: 'no_upgrades' });
  expect(await offer('renewal', licenses[0])).toMatchObject(itemOf(bundle));
  const renewal = await renew(licenses[0], '2027-06-01', itemOf(bundle));
  expect(await expiriesOf(order)).toEqual(['2029-01-10', '2028-01-10']);
  await refund(renewal);
  expect(await expiriesOf(order)).toEqual(['2028-01-10', '2027-07-10']);
});

test('an item whose licensing is off waits without holding up the others', async () => {
  const late = await sidecar.addProduct();
  const { order } = await buy(await addBundle(itemOf(theme), itemOf(late)), '2027-01-10');
  expect(await sidecar.entitlementsOf(order)).toMatchObject([
    { provisioning: 'waiting', licenses: [{ product_id: theme.id }] },
  ]);
  await sidecar.enableLicensing(late.id);
  await sidecar.runJobs();
  expect(await sidecar.entitlementsOf(order)).toMatchObject([
    { provisioning: 'done', licenses: [{ product_id: theme.id }, { product_id: late.id }] },
  ]);
});

test('one that is sold before it or its variation is set up gets its keys then', async () => {
  const { order } = await buy({ id: 80, variations: [{ id: 81 }] }, '2027-01-10');
  const setUp = (id) =>
    sidecar.addProduct({ id: 80, variations: [{ id, items: [itemOf(theme)] }] }).then(sidecar.runJobs);
  await setUp(82);
  expect((await sidecar.events('entitlement.waiting')).at(-1).reason).toContain('Variation 81 of bundle 80');
  await setUp(81);
  expect(await sidecar.entitlementsOf(order)).toMatchObject([
    { provisioning: 'done', licenses: [{ product_id: theme.id }] },
  ]);
});

test('imported keys of its items are adopted by its line', async () => {
  const order = paidOrder([{ product_id: bundle.id }]);
  for (const item of [itemOf(forms, 2), itemOf(theme)]) {
    await addImported({ ...item, order_ref: `woocommerce:${order.id}`, expires_at: '2027-05-05' });
  }
  await report(order);
  await report(order, { status: 'completed' });
  expect(await statusesOf(order)).toEqual(['inactive', 'inactive']);
  await report(order, { line_items: [{ ...order.line_items[0], is_refunded: true }] });
  expect(await statusesOf(order)).toEqual(['disabled', 'disabled']);
});

test('it has no licence settings and no key of its own', async () => {
  expect(await sidecar.succeed('GET', settingsPath(bundle.id))).toMatchObject({
    is_bundle_product: true,
    settings: { enabled: 'no' },
  });
  const { status, body } = await sidecar.api('POST', settingsPath(bundle.id), {
    settings: { enabled: 'yes', version: '1.0', variations: [] },
  });
  expect([status, body]).toEqual([
    422,
    {
      message:
        "License settings cannot be saved for bundle products. Licenses are generated according to bundle items' license settings.",
    },
  ]);
  const issued = await sidecar.api('POST', '/v1/licenses', { product_id: bundle.id, email: 'a@example.com' });
  expect(issued.body.error.message).toContain('is a bundle');
});

test('its items must be known variations, and not bundles', async () => {
  const refusal = async (id, ...variations) =>
    (await sidecar.api('PUT', `/v1/products/${id}`, { title: 'Suite', slug: 'suite', class: 'PLG', variations })).body
      .error.message;
  const holding = (item) => ({ id: 0, items: [item] });
  expect([
    await refusal(90, holding({ product_id: 91 })),
    await refusal(90, holding(itemOf(forms, 9))),
    await refusal(90, holding(itemOf(bundle))),
    await refusal(90, holding(itemOf(theme)), { id: 1 }),
    await refusal(theme.id, holding(itemOf(forms, 1))),
  ]).toEqual([
    'variations.0.items.0.product_id is not a known product.',
    `variations.0.items.0.variation_id must be a variation of product ${forms.id}: 1, 2, 3, 4.`,
    'variations.0.items.0.product_id must not be a bundle.',
    'variations.1.items is required, because other variations have items.',
    expect.stringMatching(/^variations must have no items, because bundle \d+ holds this product/),
  ]);
});
