import { beforeAll, describe, expect, test } from 'vitest';
import { http } from '../support/client.ts';
import { useSidecar } from '../support/sidecar.ts';

const sidecar = useSidecar({ now: '2025-01-15T10:30:00Z' });
const REQUIRED = 'license_key, site_url and item_id is required';

beforeAll(() => sidecar.addLicensedProduct({ id: 10, variations: [{ id: 15, title: 'Pro License' }] }));

const issue = (fields) => sidecar.issue(10, { limit: 5, expiration_date: '2026-01-15 00:00:00', ...fields });
const newSite = async (fields) => sidecar.asSite(await issue(fields));
const refusal = (error_type, message) => ({ status: 422, body: { success: false, error_type, message } });

async function revokedSite() {
  const license = await issue();
  await sidecar.asSite(license).activate();
  await sidecar.succeed('POST', `/v1/entitlements/${license.entitlement_code}/cancel`);
  return sidecar.asSite(license);
}

test('activating, checking and deactivating answer with every documented field', async () => {
  const site = await newSite();
  const common = {
    success: true,
    activation_limit: 5,
    expiration_date: '2026-01-15 00:00:00',
    product_id: 10,
    variation_id: 15,
    variation_title: 'Pro License',
    product_title: 'My Plugin',
    created_at: '2025-01-15 10:30:00',
    updated_at: '2025-01-15 10:30:00',
  };
  const activated = (await site.activate({ server_version: '8.1', platform_version: '6.4' })).body;
  expect(activated).toEqual({
    ...common,
    status: 'valid',
    activations_count: 1,
    license_key: site.parameters.license_key,
    activation_hash: expect.stringMatching(/^[\da-f]{32}$/),
  });
  expect((await site.check()).body).toEqual({
    ...activated,
    is_expired: false,
    renew_url: `https://store.example/?fluent-cart=renew_license&license_key=${site.parameters.license_key}`,
  });
  expect((await site.deactivate()).body).toEqual({ ...common, status: 'deactivated', activations_count: 0 });
  expect((await site.check()).body.error_type).toBe('invalid_activation');
});

test('a licence without an expiry or a limit says so', async () => {
  const site = await newSite({ limit: 0, expiration_date: 'lifetime' });
  for (const site_url of ['a.example', 'b.example']) await site.activate({ site_url });
  expect((await site.check({ site_url: 'a.example' })).body).toMatchObject({
    expiration_date: 'lifetime',
    activation_limit: 0,
    activations_count: 2,
    renew_url: '',
  });
});

describe('check_license', () => {
  test.each([
    [{ license_key: '' }, 'validation_error'],
    [{ item_id: '' }, 'validation_error'],
    [{ site_url: '' }, 'validation_error'],
    [{ license_key: "x' or 1=1 -- " }, 'invalid_license'],
    [{ item_id: 11 }, 'key_mismatch'],
    [{ item_id: '10abc' }, 'key_mismatch'],
    [{ site_url: 'other.example' }, 'invalid_activation'],
    [{ license_key: '', activation_hash: 'unknown' }, 'invalid_activation'],
  ])('with %o is a 200 that says invalid: %s', async (change, error_type) => {
    const site = await newSite();
    await site.activate();
    const { status, body } = await site.check(change);
    const message = error_type === 'validation_error' ? REQUIRED : expect.any(String);
    expect({ status, body }).toEqual({ status: 200, body: { success: true, status: 'invalid', error_type, message } });
  });

  test("takes a site's own hash in place of the key, and lets the key win over a stale hash", async () => {
    const site = await newSite();
    const { activation_hash } = (await site.activate()).body;
    await site.activate({ site_url: 'other.example' });
    expect((await site.check({ license_key: '', activation_hash })).body.status).toBe('valid');
    expect((await site.check({ license_key: '', activation_hash, site_url: 'other.example' })).body.status).toBe(
      'invalid',
    );
    expect((await site.check({ activation_hash: 'stale' })).body).toMatchObject({ status: 'valid', activation_hash });
  });

  test('reports a revoked licence with a 200', async () => {
    expect(await (await revokedSite()).check()).toMatchObject({
      status: 200,
      body: { success: true, status: 'invalid' },
    });
  });
});

describe('activate_license', () => {
  test('refuses with the documented types and messages', async () => {
    const site = await newSite({ limit: 1 });
    expect(await site.activate({ site_url: '' })).toMatchObject(refusal('validation_error', REQUIRED));
    expect(await site.activate({ site_url: 'not a site' })).toMatchObject(
      refusal('validation_error', expect.stringContaining('site_url')),
    );
    expect(await site.activate({ license_key: 'nope' })).toMatchObject(
      refusal('license_not_found', 'License not found'),
    );
    expect(await site.activate({ item_id: 11 })).toMatchObject(
      refusal('key_mismatch', 'This license key is not valid for this product. Did you provide the valid license key?'),
    );
    expect(await (await newSite({ expiration_date: '2024-01-01' })).activate()).toMatchObject(
      refusal('license_expired', 'The license key is expired. Please renew or purchase a new license'),
    );
    expect(await (await revokedSite()).activate()).toMatchObject(
      refusal('license_not_active', 'The license is not Active. Please contact the support.'),
    );
    await site.activate();
    expect(await site.activate({ site_url: 'second.example' })).toMatchObject(
      refusal(
        'activation_limit_exceeded',
        'This license key has no activation limit. Please upgrade or purchase a new license.',
      ),
    );
  });

  test('gives one seat to one of twenty simultaneous sites', async () => {
    const site = await newSite({ limit: 1 });
    const answers = await Promise.all(
      Array.from({ length: 20 }, (_, n) => site.activate({ site_url: `site${n}.example` })),
    );
    const outcomes = answers.map(({ body }) => body.error_type ?? body.status).sort();
    expect(outcomes).toEqual([...Array(19).fill('activation_limit_exceeded'), 'valid']);
  });

  test('gives one site one seat and one hash, however it and the key are spelt', async () => {
    const site = await newSite({ limit: 1 });
    const license_key = ` ${site.parameters.license_key.toUpperCase()}\n`;
    const spellings = ['https://bücher.example', 'HTTP://WWW.xn--bcher-kva.example:80/', 'bücher.example'];
    const answers = await Promise.all(spellings.map((site_url) => site.activate({ site_url, license_key })));
    expect(answers[0].body).toMatchObject({ status: 'valid', activations_count: 1 });
    expect(answers.map(({ body }) => body)).toEqual(Array(3).fill(answers[0].body));
  });

  test('lets staging sites in beside a full licence, up to their own cap', async () => {
    await sidecar.succeed('PUT', '/v1/settings/licensing', { staging_site_limit: 4 });
    const license = await issue({ limit: 1 });
    const site = sidecar.asSite(license);
    await site.activate({ server_version: '8.1', platform_version: '6.4' });
    for (const n of [1, 2, 3, 4]) {
      expect((await site.activate({ site_url: `staging${n}.buyer.example` })).body).toMatchObject({
        status: 'valid',
        activations_count: 1,
      });
    }
    expect((await site.activate({ site_url: 'localhost' })).body.error_type).toBe('activation_limit_exceeded');

    const sites = await sidecar.succeed('GET', `/v1/licenses/${license.id}/activations`);
    expect(sites.map(({ is_local }) => is_local)).toEqual([1, 1, 1, 1, 0]);
    expect(sites.at(-1)).toMatchObject({ site_url: 'buyer.example', server_version: '8.1', platform_version: '6.4' });
  });
});

describe('deactivate_license', () => {
  test('refuses with the documented types and messages', async () => {
    const site = await newSite();
    const notFound = refusal('license_not_found', 'License not found or does not match with the item_id');
    expect(await site.deactivate({ license_key: '' })).toMatchObject(refusal('validation_error', REQUIRED));
    expect(await site.deactivate({ license_key: 'nope' })).toMatchObject(notFound);
    expect(await site.deactivate({ item_id: 11 })).toMatchObject(notFound);
    expect(await site.deactivate()).toMatchObject(refusal('site_not_found', 'Site not found'));
  });

  test("frees the seat, and leaves the site's other licences alone", async () => {
    const [site, other] = [await newSite({ limit: 1 }), await newSite()];
    await Promise.all([site.activate(), other.activate()]);
    await site.deactivate();
    expect((await site.activate({ site_url: 'moved.example' })).status).toBe(200);
    expect((await other.check()).body.status).toBe('valid');
  });
});

describe('parameters', () => {
  const url = (query) => `${sidecar.url}/?${new URLSearchParams(query)}`;
  const action = { 'fluent-cart': 'activate_license' };
  const multipart = (fields) =>
    Object.entries(fields).reduce((form, [name, value]) => form.set(name, value) ?? form, new FormData());

  test.each([
    ['the query', (fields) => http('GET', url({ ...action, ...fields }))],
    [
      'a form that also holds the action',
      (fields) => http('POST', url({}), { body: new URLSearchParams({ ...action, ...fields }) }),
    ],
    ['a multipart form', (fields) => http('POST', url(action), { body: multipart(fields) })],
    ['JSON, which beats the query', (fields) => http('POST', url({ ...action, item_id: 99 }), { body: fields })],
    ['JSON without its type', (fields) => http('POST', url(action), { body: JSON.stringify(fields) })],
  ])('come from %s', async (_source, send) => {
    expect((await send((await newSite()).parameters)).body.status).toBe('valid');
  });

  test.each([
    [{ license_key: ['a'], item_id: 10, site_url: 'a.example' }, 'license_key must be a string.'],
    ['{"license_key": ', 'not valid JSON'],
    [`license_key=${'x'.repeat(70_000)}`, 'over the limit'],
  ])('that are malformed are refused with the cause (%#)', async (body, cause) => {
    expect(await http('POST', url(action), { body })).toMatchObject(
      refusal('validation_error', expect.stringContaining(cause)),
    );
  });

  test('with an unknown action get no verdict', async () => {
    const { status, body } = await http('GET', url({ 'fluent-cart': 'constructor' }));
    expect({ status, body }).toEqual({
      status: 404,
      body: { success: false, message: expect.stringContaining('check_license') },
    });
  });
});
