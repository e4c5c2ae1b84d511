import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { http } from '../support/client.ts';
import { serveWithNginx } from '../support/nginx.js';
import { useStore } from '../support/store.ts';

const store = useStore();
const lanes = {};

beforeAll(async () => {
  await store.wordpress.stop();
  lanes.direct = store.site.url;
  lanes.wordpress = await serveWithNginx(store.processes, join(store.dir, 'nginx'), store.site, store.info.sidecar_url);
});

const call = (lane, action, fields, headers) =>
  http('POST', `${lane}/?fluent-cart=${action}`, { body: new URLSearchParams(fields), headers });

async function activeSite() {
  const site = store.asSite(await store.issue((await store.addLicensedProduct({ title: 'Zoë / "Plugin"' })).id));
  await site.activate();
  return site.parameters;
}

/** Tells how far WordPress loaded for a call. */
async function traceLoading() {
  const path = join(store.dir, 'loaded.txt');
  await store.addSiteCode(`isset($_GET['fluent-cart']) && file_put_contents(${JSON.stringify(path)}, 'other code');`);
  return async (lane, ...request) => {
    await rm(path, { force: true });
    const answer = await call(lane, ...request);
    return { answer, loaded: await readFile(path, 'utf8').catch(() => 'nothing') };
  };
}

test('the three lanes give the same bytes', async () => {
  const fields = { ...(await activeSite()), signature_nonce: 'once' };
  await store.settle();
  const requests = [
    ['check_license', fields],
    ['check_license', { ...fields, license_key: 'nope' }],
    ['check_license', {}],
    ['activate_license', fields],
    ['activate_license', { ...fields, site_url: 'second.example' }],
    ['deactivate_license', { ...fields, site_url: 'second.example' }],
    ['get_license_version', fields],
    ['download_license_package', { fct_package: 'nope' }],
  ];
  async function answers(lane) {
    const all = [];
    for (const request of requests) {
      const { status, bytes, headers } = await call(lane, ...request);
      all.push([
        status,
        bytes.toString(),
        ...['content-type', 'cache-control', 'gatehouse-signature'].map((name) => headers.get(name)),
      ]);
    }
    return all;
  }
  const direct = await answers(lanes.direct);
  expect(direct.map(([status]) => status)).toEqual([200, 200, 200, 200, 422, 422, 200, 422]);
  for (const _pass of ['first, which loads the code', 'second']) expect(await answers(lanes.wordpress)).toEqual(direct);

  await store.addSiteCode(`add_filter('fluent_cart/license/sanitized_url', fn ($address) => "https://www.$address/");`);
  expect(await answers(lanes.wordpress)).toEqual(direct);
  expect(await answers(lanes.direct)).toEqual(direct);
});

test("calls load none of the site's code, except once after it changes", async () => {
  const fields = await activeSite();
  const trace = await traceLoading();
  const loaded = async (lane) => (await trace(lane, 'check_license', fields)).loaded;
  expect([await loaded(lanes.wordpress), await loaded(lanes.wordpress), await loaded(lanes.direct)]).toEqual([
    'other code',
    'nothing',
    'nothing',
  ]);
});

test('the faster lanes hand over the calls that have a filter, for as long as they have one', async () => {
  const fields = await activeSite();
  const trace = await traceLoading();
  const remove = await store.addSiteCode(
    `add_action('init', fn () => add_filter('fluent_cart/license/check_license_response', fn ($answer) => $answer + ['note' => 'late']), 99);`,
  );
  await http('GET', `${store.site.url}/`);
  for (const lane of [store.info.sidecar_url, lanes.direct, lanes.wordpress]) {
    expect((await call(lane, 'check_license', fields)).body).toMatchObject({ status: 'valid', note: 'late' });
  }
  // An earlier test's filter stays on record until such a call finds it gone.
  await call(lanes.direct, 'get_license_version', fields);
  expect((await trace(lanes.direct, 'get_license_version', fields)).loaded).toBe('nothing');

  await remove();
  expect((await call(lanes.direct, 'check_license', fields)).body).not.toHaveProperty('note');
  expect((await trace(lanes.direct, 'check_license', fields)).loaded).toBe('nothing');
});

test('a filter that is attached for licence calls alone outlasts page views', async () => {
  const fields = await activeSite();
  await store.addSiteCode(
    `isset($_GET['fluent-cart']) && add_filter('fluent_cart/license/check_license_response', fn ($answer) => $answer + ['note' => 'here']);`,
  );
  for (const lane of [lanes.wordpress, lanes.wordpress, lanes.direct]) {
    await http('GET', `${store.site.url}/`);
    expect((await call(lane, 'check_license', fields)).body.note).toBe('here');
  }
});

test('a plugin that sends visitors elsewhere does not get in the way of a filtered call', async () => {
  const fields = await activeSite();
  await store.addSiteCode(`add_filter('fluent_cart/license/check_license_response', fn ($answer) => $answer + ['note' => 'here']);
    add_action('init', function () { wp_redirect('/coming-soon'); exit('Soon'); });`);
  for (const lane of [lanes.wordpress, lanes.direct]) {
    expect(await call(lane, 'check_license', fields)).toMatchObject({ status: 200, body: { note: 'here' } });
  }
});

test('an update downloads through the direct lane, and other actions pass the rule by', async () => {
  const { body } = await call(lanes.direct, 'get_license_version', await activeSite());
  expect((await fetch(body.package)).headers.get('content-type')).toBe('application/zip');
  await store.addSiteCode(`add_action('init', fn () => isset($_GET['fluent-cart']) && wp_send_json('the shop'));`);
  expect((await http('GET', `${lanes.direct}/?fluent-cart=check_license_later`)).body).toBe('the shop');
});

describe('the limit on wrong keys', () => {
  test('follows the caller through WordPress, whatever address it claims', async () => {
    const fields = await activeSite();
    await store.succeed('PUT', '/v1/settings/licensing', { wrong_keys_per_minute: 6 });
    const statuses = [];
    for (let n = 0; n < 8; n++) {
      const claims = { 'X-Forwarded-For': `203.0.113.${n}`, 'X-Gatehouse-Relay': 'forged' };
      statuses.push(await call(lanes.wordpress, 'check_license', { ...fields, license_key: `guess-${n}` }, claims));
    }
    expect(statuses[0].status).toBe(200);
    expect([statuses[7].status, statuses[7].body.error_type, statuses[7].headers.has('retry-after')]).toEqual([
      429,
      undefined,
      true,
    ]);
    expect((await call(lanes.wordpress, 'check_license', fields)).body.status).toBe('valid');
  });
});

test('with the sidecar dead, the direct lane gives the outage answer', async () => {
  await store.sidecar.stop();
  const { status, body, headers } = await call(lanes.direct, 'check_license', {});
  expect([status, body, headers.get('retry-after')]).toEqual([
    503,
    (await call(lanes.wordpress, 'check_license', {})).body,
    '30',
  ]);
});
