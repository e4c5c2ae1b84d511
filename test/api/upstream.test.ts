import { beforeAll, beforeEach, expect, test } from 'vitest';
import { readHeldLicense } from '../../sidecar/adapters/upstream/held-license.ts';
import { licensesPath } from '../support/client.ts';
import { jsonAnswer, startGoBetween } from '../support/go-between.ts';
import { useSidecar } from '../support/sidecar.ts';

const PATH = '/wp-json/fluent-cart/v2/settings/license/';
const ITEM_ID = 77;

const upstream = useSidecar();
const between = await startGoBetween(() => upstream.url);
const site = useSidecar({
  options: { home: 'https://seller.example' },
  settings: { GATEHOUSE_UPSTREAM_URL: between.url, GATEHOUSE_UPSTREAM_ITEM_ID: String(ITEM_ID) },
});

const show = () => site.succeed('GET', PATH);
const seatsOf = async ({ id }) =>
  (await upstream.succeed('GET', `/v1/licenses/${id}/activations`)).map(({ site_url }) => site_url);

async function activated(fields) {
  const license = await upstream.issue(ITEM_ID, fields);
  await site.succeed('POST', PATH, { license_key: license.license_key });
  return license;
}

beforeAll(() => upstream.addLicensedProduct({ id: ITEM_ID }));
beforeEach(async () => {
  between.reset();
  await site.succeed('DELETE', PATH);
});

test.each([PATH, PATH.slice(0, -1)])('%s activates, shows and deactivates the key', async (path) => {
  const license = await upstream.issue(ITEM_ID, { expiration_date: '2027-01-15 00:00:00' });
  const held = { status: 'valid', license_key: license.license_key, expires: '2027-01-15' };
  expect(await site.succeed('GET', path)).toEqual({ status: 'unregistered', license_key: '', expires: '' });
  expect(await site.succeed('POST', path, { license_key: ` ${license.license_key}\n` })).toMatchObject({
    ...held,
    notice: { id: 'fluent_cart_license_activated', html: expect.stringMatching(/^<div>/), timeout: 5000 },
  });
  expect(await seatsOf(license)).toEqual(['seller.example']);
  expect(await site.succeed('GET', path)).toMatchObject({ ...held, is_stale: false });
  expect(await site.succeed('DELETE', path)).toMatchObject({
    status: 'deactivated',
    notice: { id: 'activate_license' },
  });
  expect([await seatsOf(license), (await show()).status]).toEqual([[], 'unregistered']);

  const audit = await site.succeed('GET', '/v1/audit-log?subject=setting:upstream_license&limit=2');
  expect(audit.map(({ action }) => action)).toEqual(['upstream_license.deactivated', 'upstream_license.activated']);
  expect(JSON.stringify(audit) + site.logLines).not.toContain(license.license_key);
});

test('a refused key is a WP_Error and leaves the old one; an accepted key frees the old seat', async () => {
  const first = await activated();
  for (const [body, code, message] of [
    [{ license_key: 'wrong' }, 'license_not_found', 'License not found'],
    [{}, 'validation_error', 'license_key is required.'],
  ]) {
    expect(await site.api('POST', PATH, body)).toMatchObject({
      status: 422,
      body: { code, message, data: { status: 422 } },
    });
  }
  await site.succeed('POST', PATH, { license_key: first.license_key.toUpperCase() });
  expect((await show()).status).toBe('valid');
  const second = await activated();
  expect([await seatsOf(first), await seatsOf(second)]).toEqual([[], ['seller.example']]);
});

test('the status follows the store, and a key that the store has deleted can still be removed', async () => {
  const { id, license_key } = await activated();
  for (const [status, shown] of Object.entries({ expired: 'expired', disabled: 'invalid', active: 'valid' })) {
    await upstream.succeed('POST', licensesPath(`/${id}/update_status`), { status });
    expect(await show()).toMatchObject({ status: shown, license_key, expires: expect.any(String) });
  }
  await upstream.succeed('DELETE', licensesPath(`/${id}/delete`));
  expect(await show()).toMatchObject({ status: 'invalid', error_type: 'invalid_license', license_key });
  expect((await site.succeed('DELETE', PATH)).status).toBe('deactivated');
});

test.each([
  ['a dropped connection', undefined],
  ['a 503', jsonAnswer(503, { success: false })],
  ['a 429 with an error type', jsonAnswer(429, { error_type: 'rate_limited', message: 'Slow down' })],
  ['a page', { status: 200, body: '<html>Maintenance</html>' }],
  ['JSON of another kind', jsonAnswer(200, { status: 'invalid' })],
  ['a redirect', { status: 307, headers: { location: '/elsewhere' } }],
  ['an oversized answer', jsonAnswer(200, { error_type: 'invalid_license', message: 'x'.repeat(70_000) })],
])('%s keeps the stored key', async (_name, answer) => {
  const { license_key } = await activated();
  between.reset().answer = () => answer;
  const outage = { status: 503, body: { code: 'upstream_unavailable', data: { status: 503 } } };
  expect(await site.api('POST', PATH, { license_key: 'another' })).toMatchObject(outage);
  expect(await site.api('DELETE', PATH)).toMatchObject(outage);
  expect(await show()).toMatchObject({ status: 'valid', license_key, is_stale: true });
  expect(between.calls).toHaveLength(3);
});

test('a slow check holds no lock, and does not bring back a key that was removed meanwhile', async () => {
  await activated();
  between.answer = async ({ action }, ask) => {
    const answer = await ask();
    if (action === 'check_license') await site.succeed('DELETE', PATH);
    return answer;
  };
  expect([(await show()).status, (await show()).status]).toEqual(['unregistered', 'unregistered']);
});

test("FluentCart's numbers in text are read as numbers", async () => {
  await activated();
  const terms = { product_id: '77', activation_limit: '5', activations_count: '2', expiration_date: 'lifetime' };
  between.answer = () => jsonAnswer(200, { success: true, status: 'valid', variation_title: null, ...terms });
  expect(await show()).toMatchObject({
    activation_limit: 5,
    activations_count: 2,
    expires: 'lifetime',
    is_stale: false,
  });
});

test('a key is not offered to another store', async () => {
  await activated();
  expect(await readHeldLicense(site.db, { url: between.url, itemId: ITEM_ID })).toBeDefined();
  expect(await readHeldLicense(site.db, { url: upstream.url, itemId: ITEM_ID })).toBeUndefined();
});

test('without an upstream store there is no key, and changes are refused', async () => {
  expect((await upstream.succeed('GET', PATH)).status).toBe('unregistered');
  for (const method of ['POST', 'DELETE']) {
    expect(await upstream.api(method, PATH, { license_key: 'any' })).toMatchObject({
      status: 409,
      body: { code: 'upstream_not_configured' },
    });
  }
});
