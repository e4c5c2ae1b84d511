import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import jwt from 'jsonwebtoken';
import { describe, expect, test } from 'vitest';
import { http, licensesPath, settingsPath } from '../support/client.ts';
import { basicAuth, useStore } from '../support/store.ts';
import { event, session, signedByStripe } from '../support/stripe-events.ts';
import { pluginZip } from '../support/zips.ts';

const store = useStore();
const rest = (method, path, options) => http(method, `${store.site.url}/wp-json/gatehouse/v1${path}`, options);
const newSite = async (product) => store.asSite(await store.issue((await store.addLicensedProduct(product)).id));

describe('licence calls', () => {
  test('get the same answer as from the sidecar, from any path and in any encoding', async () => {
    const site = await newSite({ title: 'Zoë\'s "Plugin" \\ 🎉' });
    const parameters = { ...site.parameters, site_url: "https://buyer.example/o'brien" };
    await site.activate(parameters);
    const fields = new URLSearchParams({ 'fluent-cart': 'check_license', ...parameters });
    const form = new FormData();
    for (const [name, value] of fields) form.set(name, value);

    const direct = await http('GET', `${store.info.sidecar_url}/?${fields}`);
    expect(direct.body.status).toBe('valid');
    for (const forwarded of [
      await http('GET', `${store.site.url}/any/page/?${fields}`),
      await http('POST', store.site.url, { body: fields }),
      await http('POST', store.site.url, { body: form }),
      await http('POST', `${store.site.url}/index.php?fluent-cart=check_license`, { body: parameters }),
    ]) {
      expect([forwarded.status, forwarded.bytes.toString()]).toEqual([200, direct.bytes.toString()]);
      expect(forwarded.headers.get('cache-control')).toBe('no-store');
    }
    expect((await site.activate({ license_key: 'nope' })).status).toBe(422);
  });

  test('leave other actions to FluentCart', async () => {
    await store.addSiteCode(
      `add_action('init', fn () => isset($_GET['fluent-cart']) && wp_send_json(['by' => 'FluentCart']));`,
    );
    for (const query of ['fluent-cart=receipt', 'fluent-cart[]=check_license']) {
      expect((await http('GET', `${store.site.url}/?${query}`)).body).toEqual({ by: 'FluentCart' });
    }
    expect((await store.call('check_license', {})).body.error_type).toBe('validation_error');
  });

  test('give one seat to one of twenty simultaneous sites', async () => {
    const site = await newSite();
    const answers = await Promise.all(
      Array.from({ length: 20 }, (_, n) => site.activate({ site_url: `site${n}.example` })),
    );
    expect(answers.map(({ status }) => status).sort()).toEqual([200, ...Array(19).fill(422)]);
  });

  test("stream a download larger than PHP's memory, clean of other plugins' output", async () => {
    const zip = await pluginZip('my-plugin', '1.1.0', { 'my-plugin/big.bin': randomBytes(40 * 2 ** 20) });
    const { body } = await (await newSite({ zip })).version();
    await store.addSiteCode(`if (isset($_GET['fct_file'])) {
      ini_set('memory_limit', (string) (memory_get_usage(true) + 4 * MB_IN_BYTES));
      echo 'stray output';
      ob_start();
    }`);
    const download = await fetch(body.package);
    expect(download.headers.get('content-length')).toBe(String(zip.length));
    expect(Buffer.from(await download.arrayBuffer()).equals(zip)).toBe(true);
  });
});

describe('REST routes', () => {
  test('take an application password, an API key, or a cookie with its nonce', async () => {
    const browser = await store.signIn(store.info.admin);
    const status = async (headers) => (await rest('GET', '/licenses?limit=1', { headers })).status;
    expect(await status(store.asAdmin)).toBe(200);
    expect(await status({ Authorization: `Bearer ${store.info.api_key}` })).toBe(200);
    expect(await status(browser)).toBe(200);
    for (const headers of [{}, { Cookie: browser.Cookie }, basicAuth('admin', 'wrong')])
      expect(await status(headers)).toBe(401);
  });

  test('give a user the scopes of their capabilities, and name them in the audit log', async () => {
    const [subscriber, editor] = [
      await store.addUser('sub', []),
      await store.addUser('ed', ['gatehouse_products_write']),
    ];
    const put = (user) => rest('PUT', '/products/42', { ...user, body: { title: 'A', slug: 'a', class: 'PLG' } });
    expect([(await put(subscriber)).status, (await put(editor)).status]).toEqual([403, 200]);
    expect((await rest('GET', '/licenses', editor)).body.error.code).toBe('forbidden');
    expect((await http('GET', store.site.url + settingsPath(42), subscriber)).status).toBe(403);
    expect(await store.succeed('GET', '/v1/audit-log?subject=product:42')).toMatchObject([{ actor: 'user:3' }]);
  });

  test.each([
    ['view', [200, 403, 403]],
    ['manage', [200, 200, 403]],
    ['delete', [403, 403, 200]],
  ])("honour FluentCart's licenses/%s", async (verb, statuses) => {
    const user = await store.addUser(verb, [`licenses/${verb}`]);
    const { id } = await store.issue(store.info.sample.product_id, { variation_id: 1 });
    const status = async (method, path) => (await http(method, store.site.url + licensesPath(path), user)).status;
    expect([
      await status('GET', '?with[]=customer&with[]=product&search=limit+%3E%3D+1'),
      await status('POST', `/${id}/regenerate-key`),
      await status('DELETE', `/${id}/delete`),
    ]).toEqual(statuses);
  });

  test('carry uploads, forms, idempotency keys and errors', async () => {
    const { id } = await store.addProduct();
    const upload = (body, query = '') =>
      rest('POST', `/products/${id}/releases${query}`, { body, headers: store.asAdmin });
    const form = new FormData();
    form.set('file', new Blob([await pluginZip('my-plugin', '1.1.0')]), 'plugin.zip');
    expect((await upload(await pluginZip('my-plugin', '1.0.0'))).body.data.version).toBe('1.0.0');
    expect((await upload(form, '?publish=false')).body.data).toMatchObject({ version: '1.1.0', published: false });

    const body = new URLSearchParams({
      'settings[enabled]': 'yes',
      'settings[version]': '1.1.0',
      'settings[changelog]': "It's new",
      'settings[variations][0][variation_id]': '0',
      'settings[variations][0][validity][unit]': 'month',
    });
    expect((await http('POST', store.site.url + settingsPath(id), { body, headers: store.asAdmin })).status).toBe(200);
    expect((await store.succeed('GET', settingsPath(id))).settings.changelog).toBe("It's new");

    const issue = (body) =>
      rest('POST', '/licenses', { body, headers: { ...store.asAdmin, 'Idempotency-Key': 'once' } });
    const [first, second] = [
      await issue({ product_id: id, email: 'a@example.com' }),
      await issue({ product_id: id, email: 'a@example.com' }),
    ];
    expect([second.status, second.body]).toEqual([201, first.body]);
    expect(await issue({})).toMatchObject({ status: 422, body: { error: { code: 'validation_error' } } });
  });

  test("give the sidecar's answer, empty objects included", async () => {
    const path = licensesPath('/1');
    const { body } = await http('GET', store.site.url + path, { headers: store.asAdmin });
    expect(body.license.config).toEqual({});
    expect({ ...body, downloads: [] }).toEqual({ ...(await store.succeed('GET', path)), downloads: [] });
  });

  test('can be called from PHP', async () => {
    const data = await store.php(`wp_set_current_user(1);
      $request = new WP_REST_Request('PUT', '/gatehouse/v1/products/43');
      $request->set_body_params(['title' => 'From PHP', 'slug' => 'php', 'class' => 'ORD']);
      return rest_do_request($request)->get_data();`);
    expect(data).toMatchObject({ data: { id: 43, title: 'From PHP' } });
  });

  test('cannot be steered out of their namespace', async () => {
    for (const route of [
      '/gatehouse/v1/../healthz',
      '/gatehouse/v1/%2e%2e/healthz',
      '/gatehouse/v1/products?limit=1',
    ]) {
      const url = `${store.site.url}/?${new URLSearchParams({ rest_route: route })}`;
      expect((await http('GET', url, { headers: store.asAdmin })).status, route).toBe(404);
    }
  });

  test("trust the plugin's token only for its method, path, purpose and minute", async () => {
    const secret = await store.php('return (new Gatehouse\\Sidecar\\Pairing())->secret();');
    const exp = Math.floor(Date.now() / 1000) + 60;
    const claims = {
      user: 1,
      capabilities: ['manage_options'],
      method: 'GET',
      path: '/v1/licenses',
      aud: 'sidecar',
      exp,
    };
    async function status(change, key = secret) {
      const headers = { 'X-Gatehouse-Token': jwt.sign({ ...claims, ...change }, key) };
      return (await http('GET', `${store.info.sidecar_url}/v1/licenses`, { headers })).status;
    }
    expect(await status({})).toBe(200);
    expect(await status({}, 'another secret')).toBe(401);
    for (const change of [{ method: 'POST' }, { path: '/v1/products' }, { aud: 'wordpress' }, { exp: exp - 120 }]) {
      expect(await status(change)).toBe(401);
    }
  });
});

test("a staging copy's plugin has no authority over the real store", async () => {
  const asCopy = (code) =>
    store.php(`global $wpdb;
      foreach (['settings', 'sidecars'] as $table) {
        $wpdb->query("CREATE TEMPORARY TABLE copy_gh_$table AS SELECT * FROM wp_gh_$table");
      }
      wp_set_current_user(1);
      $wpdb->prefix = 'copy_';
      ${code}
      return rest_do_request('/gatehouse/v1/licenses')->get_status();`);
  expect(await asCopy('')).toBe(401);
  expect(await asCopy(`$wpdb->query('UPDATE copy_gh_sidecars SET seen_at = seen_at - INTERVAL 3 MINUTE');`)).toBe(503);
});

test("the admin is warned when FluentCart's own keys exist", async () => {
  expect(await store.adminNotices()).toBe('');
  await store.php(`$GLOBALS['wpdb']->query('CREATE TABLE wp_fct_licenses AS SELECT 1 AS id');`);
  expect(await store.adminNotices()).toContain('own keys do not work');
});

describe('the outage guard', () => {
  const dropIn = () => join(store.site.wordpressDir, 'wp-content', 'db.php');
  const setActive = (isActive) =>
    store.php(`${isActive ? 'activate_plugin' : 'deactivate_plugins'}('gatehouse/gatehouse.php');`);

  test('answers while the plugin is deactivated, unless FluentCart Pro does, and goes at uninstall', async () => {
    await setActive(false);
    const check = () => store.call('check_license', {});
    expect(await check()).toMatchObject({ status: 503, body: { success: false } });
    const remove =
      await store.addSiteCode(`add_action('init', function () { do_action('fluent_cart_action_check_license'); exit; });
      isset($_POST['pro']) && add_action('fluent_cart_action_check_license', fn () => wp_send_json(['by' => 'Pro']));`);
    expect((await check()).status).toBe(503);
    expect((await store.call('check_license', { pro: 1 })).body).toEqual({ by: 'Pro' });
    await remove();

    await store.php(`uninstall_plugin('gatehouse/gatehouse.php');`);
    expect(existsSync(dropIn())).toBe(false);
    await setActive(true);
    expect(existsSync(dropIn())).toBe(true);
  });

  test("never replaces or removes another plugin's drop-in", async () => {
    await setActive(false);
    await writeFile(dropIn(), '<?php // Another plugin');
    await setActive(true);
    expect((await store.call('check_license', {})).status).toBe(200);
    expect(await store.adminNotices()).toContain('add this to wp-config.php');
    await store.php(`uninstall_plugin('gatehouse/gatehouse.php');`);
    expect(await readFile(dropIn(), 'utf8')).toBe('<?php // Another plugin');
  });
});

test.each([
  ['middag-account', 'br', 'middag_br'],
  ['gatehouse', 'llc', 'middag_global'],
])("Stripe's signed bytes reach the sidecar through %s/v1", async (namespace, account, billing_entity) => {
  const customer_details = { email: 'joao@example.com', name: 'João "/" \\ Ação' };
  const bought = session({ customer_details, metadata: { product_id: String(store.info.sample.product_id) } });
  const url = `${store.site.url}/wp-json/${namespace}/v1/webhooks/stripe/${account}`;
  const post = async (...signing) =>
    (await http('POST', url, signedByStripe(event('checkout.session.completed', bought), ...signing))).status;
  const secret = store.info.webhook_secrets[`stripe_${account}`];
  expect([await post('whsec_wrong'), await post(secret, 302), await post(secret)]).toEqual([401, 401, 200]);
  await store.settle();
  expect(await store.succeed('GET', `/v1/entitlements?order=stripe:${bought.id}`)).toMatchObject([{ billing_entity }]);
});
