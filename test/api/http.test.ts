import { Validator } from '@seriousme/openapi-schema-validator';
import request from 'supertest';
import { describe, expect, test } from 'vitest';
import { revokeApiKey } from '../../sidecar/platform/auth/api-keys.ts';
import { SCOPES, SIGNED_IN } from '../../sidecar/platform/auth/scopes.ts';
import { http } from '../support/client.ts';
import { useSidecar } from '../support/sidecar.ts';

const sidecar = useSidecar({ options: { gmt_offset: '-3.5' } });
const bearer = ({ key }) => ({ Authorization: `Bearer ${key}` });
const openApi = async () => (await request(sidecar.url).get('/v1/openapi.json').expect(200)).body;

async function operations() {
  return Object.entries((await openApi()).paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, { security }]) => ({
      method: method.toUpperCase(),
      path,
      scope: security[0]?.apiKey[0],
    })),
  );
}

test('the generated OpenAPI document is valid', async () => {
  const document = await openApi();
  expect(await new Validator().validate(document)).toEqual({ valid: true });
  expect(document.paths['/v1/licenses'].post.requestBody.content['application/json'].schema.required).toEqual([
    'product_id',
    'email',
  ]);
});

test('health and readiness need no key', async () => {
  for (const path of ['/healthz', '/readyz']) {
    expect((await request(sidecar.url).get(path).expect(200)).body).toEqual({ data: { status: 'ok' } });
  }
});

describe('access', () => {
  test('is public only for the routes that are meant to be', async () => {
    const open = (await operations()).filter(({ scope }) => !scope).map(({ path }) => path);
    expect([...new Set(open)].sort()).toEqual([
      '/',
      '/healthz',
      '/readyz',
      '/v1/invoice-links/{token}',
      '/v1/openapi.json',
      '/v1/signing-keys',
      '/v1/webhooks/przelewy24',
      '/v1/webhooks/stripe/{account}',
      '/v1/webhooks/woocommerce',
    ]);
  });

  test('to every other route takes a key with its scope', async () => {
    for (const { method, path, scope } of (await operations()).filter((operation) => operation.scope)) {
      const send = async (headers) =>
        (await http(method, sidecar.url + path.replace(/\{\w+\}/, '1'), { headers })).status;
      if (scope === SIGNED_IN) {
        expect([await send(), await send(bearer(await sidecar.newKey('*')))], path).toEqual([401, 403]);
        continue;
      }
      const others = SCOPES.filter((other) => ![scope, scope.replace(':read', ':write')].includes(other));
      expect(
        [await send(), await send(bearer({ key: 'gh_guess' })), await send(bearer(await sidecar.newKey(...others)))],
        path,
      ).toEqual([401, 401, 403]);
      expect([401, 403, 500], path).not.toContain(await send(bearer(await sidecar.newKey(scope))));
    }
  });

  test('ends when a key is revoked, and keys are stored only as hashes', async () => {
    const created = await sidecar.newKey('products:write');
    const list = async () => (await sidecar.api('GET', '/v1/products', undefined, bearer(created))).status;
    expect(await list()).toBe(200);
    await sidecar.data.change('test', (change) => revokeApiKey(change, created.id));
    expect(await list()).toBe(401);
    expect(JSON.stringify(await sidecar.db.selectFrom('gh_api_keys').selectAll().execute())).not.toContain(created.key);
  });
});

describe('failures have one shape and name the cause', () => {
  const product = { title: 'A', slug: 'a', class: 'PLG' };
  test.each([
    ['GET', '/v1/nothing', undefined, 404, 'No route answers GET /v1/nothing'],
    ['GET', '/v1/products/%E0', undefined, 400, 'percent-encoding'],
    ['GET', '/v1/products/abc', undefined, 422, 'id must be a whole number'],
    ['GET', '/v1/entitlements?ordr=woocommerce:1', undefined, 422, 'ordr is not a known field'],
    ['GET', '/v1/entitlements?order=', undefined, 422, 'order must not be empty'],
    ['GET', '/v1/entitlements/PLG-1', undefined, 404, 'Entitlement PLG-1 was not found'],
    ['PUT', '/v1/products/1', {}, 422, 'title is required'],
    ['PUT', '/v1/products/1', { ...product, class: 'XYZ' }, 422, 'class must be one of PLG'],
    ['PUT', '/v1/products/1', { ...product, slug: '../a' }, 422, 'slug must be letters'],
    ['PUT', '/v1/products/1', { ...product, variations: [{ id: 1 }, { id: 1 }] }, 422, 'variations must not repeat'],
    ['PUT', '/v1/products/1', '{"title": "A",}', 400, 'not valid JSON'],
    ['PUT', '/v1/products/1', '['.repeat(40) + ']'.repeat(40), 400, 'nests deeper than 32'],
    ['PUT', '/v1/products/1', ' '.repeat(2 ** 20 + 1), 413, 'over the limit'],
    ['POST', '/v1/licenses', { product_id: 1, email: 'a@example.com' }, 422, 'product_id is not a known product'],
    ['POST', '/v1/licenses', { product_id: 1, email: 'a@example.com\r\nBcc: b@example.com' }, 422, 'email must be'],
  ])('%s %s (%#)', async (method, path, body, status, cause) => {
    const answer = await sidecar.api(method, path, body);
    expect(answer.status).toBe(status);
    expect(answer.body).toMatchObject({ error: { code: expect.any(String), message: expect.stringContaining(cause) } });
  });
});

describe('Idempotency-Key', () => {
  const issue = (product_id, key, more = {}, headers = {}) =>
    sidecar.api(
      'POST',
      '/v1/licenses',
      { product_id, email: 'a@example.com', ...more },
      { 'Idempotency-Key': key, ...headers },
    );

  test('gives simultaneous repeats the first answer, and does the work once', async () => {
    const { id } = await sidecar.addProduct();
    const answers = await Promise.all(Array.from({ length: 8 }, () => issue(id, 'same')));
    expect(answers.map(({ status, body }) => ({ status, body }))).toEqual(
      Array(8).fill({ status: 201, body: answers[0].body }),
    );
    expect(answers.filter(({ headers }) => headers.has('Idempotent-Replayed'))).toHaveLength(7);
    expect(await sidecar.succeed('GET', `/v1/licenses?product_id=${id}`)).toHaveLength(1);
  });

  test('is refused with another body, is not used up by a refusal, and belongs to one caller', async () => {
    const { id } = await sidecar.addProduct();
    expect((await issue(id, 'k', { expiration_date: 'soon' })).status).toBe(422);
    const first = await issue(id, 'k');
    expect((await issue(id, 'k', { limit: 9 })).body.error.code).toBe('idempotency_key_reused');
    const other = await issue(id, 'k', {}, bearer(await sidecar.newKey('licenses:write')));
    expect([first.status, other.status]).toEqual([201, 201]);
    expect(other.body.data.id).not.toBe(first.body.data.id);
  });
});

test('a licence issued by hand takes its terms, and a date lasts through that day where the site is', async () => {
  const { id } = await sidecar.addProduct({ variations: [{ id: 1 }, { id: 2, title: 'Two' }] });
  expect(
    (await sidecar.api('POST', '/v1/licenses', { product_id: id, email: 'a@example.com' })).body.error.fields,
  ).toHaveProperty('variation_id');
  const license = await sidecar.issue(id, { variation_id: 2, limit: 7, expiration_date: '2030-01-31' });
  expect(license).toMatchObject({
    status: 'inactive',
    limit: 7,
    variation_title: 'Two',
    expiration_date: '2030-02-01 03:29:59',
  });
  expect(await sidecar.succeed('GET', `/v1/entitlements/${license.entitlement_code}`)).toMatchObject({
    expires_at: '2030-02-01T03:29:59.000Z',
    licenses: [license],
  });
  expect(await sidecar.events('license.mail_requested')).toEqual([]);
});

test('lists are paged by cursor', async () => {
  const { id } = await sidecar.addProduct();
  const ids = [];
  for (const _ of [1, 2, 3]) ids.unshift((await sidecar.issue(id)).id);
  const page = async (cursor) => (await sidecar.api('GET', `/v1/licenses?product_id=${id}&limit=2${cursor}`)).body;
  const first = await page('');
  const second = await page(`&cursor=${first.pagination.next_cursor}`);
  expect([...first.data, ...second.data].map((license) => license.id)).toEqual(ids);
  expect([first.pagination.has_more, second.pagination]).toEqual([true, { has_more: false, next_cursor: null }]);
});

test('the audit log says who did what, and neither it nor the log holds a key', async () => {
  const license = await sidecar.issue((await sidecar.addLicensedProduct()).id);
  const site = sidecar.asSite(license);
  const { activation_hash } = (await site.activate()).body;
  const link = (await site.version()).body.package;
  await http('GET', sidecar.local(link));
  await http('GET', `${sidecar.url}/?fluent-cart=check_license&${new URLSearchParams(site.parameters)}`);

  expect(await sidecar.succeed('GET', `/v1/audit-log?subject=license:${license.id}`)).toMatchObject([
    { action: 'license.site_activated', actor: 'site', details: { site: 'buyer.example' } },
    { action: 'license.issued', actor: 'api_key:1', occurred_at: '2026-12-21T10:14:00.000Z' },
  ]);
  expect(sidecar.logLines.map((line) => JSON.parse(line))).toContainEqual(
    expect.objectContaining({
      level: 'debug',
      route: '/?fluent-cart=check_license',
      status: 200,
      request_id: expect.any(String),
    }),
  );
  const written = sidecar.logLines.join('') + JSON.stringify(await sidecar.succeed('GET', '/v1/audit-log?limit=200'));
  for (const secret of [license.license_key, activation_hash, link.split('.').at(-1), 'gh_'])
    expect(written).not.toContain(secret);
});
