import { beforeAll, expect, test } from 'vitest';
import { importText } from '../support/imports.ts';
import { paidOrder, TIERS } from '../support/orders.ts';
import { salesOf } from '../support/sales.ts';
import { useSidecar } from '../support/sidecar.ts';

const sidecar = useSidecar({ now: '2027-01-10T12:00:00Z' });
const sales = salesOf(sidecar);
let [plugin, theme] = [];

beforeAll(async () => {
  [plugin, theme] = [await sidecar.addLicensedProduct(TIERS), await sidecar.addLicensedProduct(TIERS)];
});

const lineOf = (product, fields) => ({ product_id: product.id, variation_id: product.variations[0].id, ...fields });
const oldOrder = (...lines) => paidOrder(lines, { date_paid_gmt: '2026-06-01T12:00:00' });
const statuses = async (order) => (await sales.licensesOf(order)).map(({ status }) => status);

function importKeys(order, products, expiry = '2027-06-01 12:00:00') {
  const rows = products.map(
    ({ id }, index) => `key-${order.id}-${index},${id},1,1,${expiry},a@example.com,${order.id}`,
  );
  const heading = 'license_key,product_id,variation_id,activation_limit,expires_at,email,order_id';
  return importText(sidecar, [heading, ...rows].join('\n'), { store: 'woocommerce' });
}

test('three keys of one line are each renewed alone, and all end with the line', async () => {
  const order = oldOrder(lineOf(plugin, { quantity: 3 }));
  await importKeys(order, [plugin, plugin, plugin]);
  await sales.report(order);
  await sales.report(order);
  const licenses = await sales.licensesOf(order);
  expect(licenses.map(({ limit }) => limit)).toEqual([1, 1, 1]);
  for (const license of licenses) expect((await sales.offer('renewal', license)).quantity).toBe(1);

  await sales.report(order, { line_items: [{ ...order.line_items[0], ...lineOf(theme), id: 9 }] });
  expect(await statuses(order)).toEqual(['inactive', 'disabled', 'disabled', 'disabled']);
});

test('a bundle and one of its items in one order get no further key', async () => {
  const bundle = await sidecar.addProduct({ variations: [{ id: 7, items: [lineOf(plugin), lineOf(theme)] }] });
  const order = oldOrder(lineOf(bundle), lineOf(plugin));
  await importKeys(order, [plugin, theme, plugin]);
  await sales.report(order);
  await sales.report(order);
  expect(await statuses(order)).toEqual(['inactive', 'inactive', 'inactive']);
  await sales.refund(order);
  expect(await statuses(order)).toEqual(['disabled', 'disabled', 'disabled']);
});

test('a key that is imported after its refund is disabled, and stays so', async () => {
  const order = oldOrder(lineOf(plugin));
  await sales.refund(await sales.report(order));
  expect(JSON.stringify(await importKeys(order, [plugin]))).toContain('has been refunded');
  await importKeys(order, [plugin]);
  expect(await statuses(order)).toEqual(['disabled', 'disabled']);
});

test('a renewal that a second import brought counts once when the store reports it', async () => {
  const order = oldOrder(lineOf(plugin));
  await importKeys(order, [plugin]);
  const [license] = await sales.licensesOf(order);
  await sidecar.setClock('2027-01-13T12:00:00Z');
  await importKeys(order, [plugin], '2028-06-01 12:00:00');
  await sales.renew(license, '2027-01-12');
  expect(await sales.expiryOf(license)).toBe('2028-06-01');
  await sales.renew(license, '2027-01-14');
  expect(await sales.expiryOf(license)).toBe('2029-06-01');
});
