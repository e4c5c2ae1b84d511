import { describe, expect, onTestFinished, test } from 'vitest';
import { createLogger } from '../../sidecar/platform/logger.ts';
import { startSidecar } from '../../sidecar/sidecar.ts';
import { createClient, http, licensesPath } from '../support/client.ts';
import { useSidecar } from '../support/sidecar.ts';

const sidecar = useSidecar({ settings: { GATEHOUSE_TRUSTED_PROXIES: 'loopback, 10.0.0.0/8' } });

async function activeSite(fields, url) {
  const license = await sidecar.issue((await sidecar.addLicensedProduct(fields)).id);
  const site = sidecar.asSite(license, url);
  return { ...site, license, hash: (await site.activate()).body.activation_hash };
}

async function secondSidecar(changes) {
  const second = await startSidecar({ ...sidecar.config, ...changes }, createLogger('silent'), { withTestClock: true });
  onTestFinished(second.stop);
  return { ...second, ...createClient({ storeUrl: second.url }) };
}

test('simultaneous calls each get their own answer, and an unreadable one spoils none', async () => {
  const { id } = await sidecar.addLicensedProduct();
  const asked = [];
  for (let n = 0; n < 10; n++) {
    const site = sidecar.asSite(await sidecar.issue(id), `site${n}.example`);
    const { activation_hash, license_key } = (await site.activate()).body;
    const valid = { status: 'valid', activation_hash, license_key };
    asked.push(
      [{ ...site.parameters, license_key: license_key.toUpperCase() }, valid],
      [{ ...site.parameters, license_key: '', activation_hash }, valid],
      [{ ...site.parameters, site_url: `site${(n + 1) % 10}.example` }, { error_type: 'invalid_activation' }],
      [
        { ...site.parameters, license_key: '', activation_hash: `${activation_hash}\ud800` },
        { error_type: 'invalid_activation' },
      ],
      ...['\ud800', `${license_key}\0`, license_key + 'x'.repeat(500), `"]'\\?🎉`].map((odd) => [
        { ...site.parameters, license_key: odd },
        { error_type: 'invalid_license' },
      ]),
    );
  }
  const headers = { 'X-Forwarded-For': '192.0.2.1' };
  const answers = await Promise.all(
    asked.map(([body]) => http('POST', `${sidecar.url}/?fluent-cart=check_license`, { body, headers })),
  );
  expect(answers.map(({ body }) => body)).toMatchObject(asked.map(([, expected]) => expected));
});

test('a change made on one sidecar shows on the very next request to another, under load', async () => {
  const { license } = await activeSite();
  const there = (await secondSidecar()).asSite(license);
  let isLoading = true;
  const load = Array.from({ length: 8 }, async () => {
    while (isLoading) await Promise.all([there.check(), there.version()]);
  });
  onTestFinished(() => {
    isLoading = false;
  });

  for (let round = 0; round < 10; round++) {
    for (const [status, verdict] of [
      ['disabled', 'invalid'],
      ['active', 'valid'],
    ]) {
      await sidecar.succeed('POST', licensesPath(`/${license.id}/update_status`), { status });
      const [check, version] = await Promise.all([there.check(), there.version()]);
      expect([check.body.status, version.body.package !== '']).toEqual([verdict, verdict === 'valid']);
    }
    await sidecar.addProduct({ id: license.product_id, title: `Title ${round}` });
    expect((await there.check()).body.product_title).toBe(`Title ${round}`);
    await sidecar.enableLicensing(license.product_id, { enabled: 'no' });
    expect((await there.version()).body.error_type).toBe('license_not_enabled');
    await sidecar.enableLicensing(license.product_id);
  }
  isLoading = false;
  await Promise.all(load);
});

describe('last seen', () => {
  const seen = async ({ license }) => (await sidecar.succeed('GET', `/v1/licenses/${license.id}/activations`))[0];

  test('is written shortly after a check or a version request, keeping the versions that were not sent', async () => {
    const site = await activeSite();
    await sidecar.setClock('2026-12-22T08:00:00Z');
    await site.version({ server_version: '8.3.1', platform_version: '7.1', current_version: '1.0.0' });
    await site.check({ current_version: '1.1.0\n🎉' });
    const versions = { server_version: '8.3.1', platform_version: '7.1', product_version: '1.1.0' };
    await expect.poll(() => seen(site)).toMatchObject({ ...versions, last_seen_at: '2026-12-22 08:00:00' });

    await sidecar.setClock('2026-12-23T08:00:00Z');
    await site.check({ license_key: '', activation_hash: 'wrong', current_version: '6.6.6' });
    await site.check({ license_key: '', activation_hash: site.hash });
    await expect.poll(() => seen(site)).toMatchObject({ ...versions, last_seen_at: '2026-12-23 08:00:00' });
  });

  test('never holds up a call, and is saved when the sidecar stops', async () => {
    const site = await activeSite();
    const second = await secondSidecar();
    await sidecar.db.transaction().execute(async (db) => {
      await db.selectFrom('gh_activations').selectAll().where('license_id', '=', site.license.id).forUpdate().execute();
      expect((await second.asSite(site.license).check({ current_version: '2.0' })).body.status).toBe('valid');
    });
    await second.stop();
    expect((await seen(site)).product_version).toBe('2.0');
  });
});

describe('wrong keys', () => {
  const from =
    (address, url = sidecar.url) =>
    (action, fields) =>
      http('POST', `${url}/?fluent-cart=${action}`, { body: fields, headers: { 'X-Forwarded-For': address } });

  async function guess(call, fields, count) {
    const statuses = [];
    for (let n = 0; n < count; n++)
      statuses.push((await call('check_license', { ...fields, license_key: `guess-${n}` })).status);
    return statuses;
  }

  test('are limited per address, with an answer that no client takes for a verdict', async () => {
    const { parameters } = await activeSite();
    const call = from('203.0.113.1');
    expect(await guess(call, parameters, 102)).toEqual([...Array(100).fill(200), 429, 429]);
    for (const action of ['check_license', 'activate_license', 'deactivate_license', 'get_license_version']) {
      const { status, body, headers } = await call(action, { ...parameters, license_key: 'another' });
      expect([status, body], action).toEqual([429, { success: false, message: expect.any(String) }]);
      expect(Number(headers.get('retry-after'))).toBeGreaterThan(0);
    }
    expect((await call('check_license', { ...parameters, license_key: '', activation_hash: 'guess' })).status).toBe(
      429,
    );
    expect((await from('203.0.113.2')('check_license', { ...parameters, license_key: 'another' })).status).toBe(200);
  });

  test("cost a guesser's neighbours nothing, and tell the guesser nothing of a short key", async () => {
    await sidecar.succeed('PUT', '/v1/settings/licensing', { wrong_keys_per_minute: 3 });
    const generated = await activeSite({}, 'one.example');
    const short = await activeSite({ settings: { license_keys: 'PRO-1234' } }, 'two.example');
    const call = from('203.0.113.3');
    const status = async (action, fields) => (await call(action, fields)).status;

    for (let n = 0; n < 10; n++)
      expect(await status('check_license', { ...generated.parameters, license_key: 'stale' })).toBe(200);
    expect(await guess(call, generated.parameters, 12)).toEqual([200, 200, ...Array(10).fill(429)]);
    expect(await status('check_license', generated.parameters)).toBe(200);
    expect(await status('activate_license', { ...generated.parameters, site_url: 'dev.one.example' })).toBe(200);
    expect(await status('get_license_version', { item_id: generated.parameters.item_id })).toBe(200);
    expect(await status('check_license', short.parameters)).toBe(200);

    for (const action of ['check_license', 'activate_license', 'get_license_version']) {
      expect(await status(action, { ...short.parameters, site_url: 'guesser.example' })).toBe(429);
    }
    await guess(call, short.parameters, 5);
    expect(await status('check_license', short.parameters)).toBe(429);
    expect((await from('203.0.113.4')('check_license', short.parameters)).status).toBe(200);
  });

  test("count on buyers' links too", async () => {
    const statuses = [];
    for (let n = 1; n <= 4; n++) {
      const visit = { kind: 'renewal', license_key: `guess-${n}`, hops: ['203.0.113.9'] };
      statuses.push((await sidecar.api('POST', '/v1/plugin/license-offer', visit)).status);
    }
    expect(statuses).toEqual([200, 200, 200, 429]);
  });

  test.each([
    ['what a caller puts before its own address', (n) => `198.51.100.${n}, 203.0.113.5, 10.1.2.3`],
    ['one IPv6 network', (n) => `2001:db8:1:2::${n}`],
    ['changing ports', (n) => `203.0.113.6:${1000 + n}`],
  ])('count as one address despite %s', async (_name, address) => {
    const statuses = [];
    for (let n = 1; n <= 4; n++)
      statuses.push((await from(address(n))('check_license', { license_key: `guess-${n}` })).status);
    expect(statuses).toEqual([200, 200, 200, 429]);
  });

  test('count against the connection when no proxy is trusted', async () => {
    const { url } = await secondSidecar({ trustedProxies: [] });
    const statuses = [];
    for (let n = 1; n <= 4; n++)
      statuses.push((await from(`203.0.113.${n}`, url)('check_license', { license_key: `guess-${n}` })).status);
    expect(statuses).toEqual([200, 200, 200, 429]);
  });
});
