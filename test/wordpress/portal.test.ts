import { expect, test } from 'vitest';
import { http, licensesPath } from '../support/client.ts';
import { paidOrder } from '../support/orders.ts';
import { useStore } from '../support/store.ts';

const store = useStore();
const DAY_MS = 86_400_000;

const portal = (method, path, options) =>
  http(method, `${store.site.url}/wp-json/fluent-cart/v2/customer-profile/licenses${path}`, options);
const keysOf = async (user, query = '') =>
  (await portal('GET', `/${query}`, user)).body.licenses.data.map(({ license_key }) => license_key);
const issue = (email, fields) => store.issue(store.info.sample.product_id, { variation_id: 2, email, ...fields });

async function newCustomer(name, fields) {
  const email = `${name}@example.com`;
  return { user: await store.addUser(name, [], email.toUpperCase()), license: await issue(email, fields) };
}

test('a customer sees their licence and its sites, and frees a seat, by cookie or application password', async () => {
  const { user, license } = await newCustomer('ana', { expiration_date: '2099-01-15 00:00:00' });
  const { license_key, created_at } = license;
  for (const url of ['https://example.com', 'https://staging.example.com']) await store.asSite(license, url).activate();
  const shown = {
    license_key,
    status: 'active',
    expiration_date: '2099-01-15 00:00:00',
    variation_id: 2,
    activation_count: 1,
    limit: 5,
    product_id: license.product_id,
    created_at,
    title: 'Sample Plugin',
    subtitle: 'Five sites',
    renewal_url: '',
    has_upgrades: false,
    order: { uuid: '' },
  };
  const browser = { headers: await store.signIn({ username: 'ana' }) };
  for (const [path, caller] of [
    ['/?page=1&per_page=10', browser],
    ['', user],
  ]) {
    expect((await portal('GET', path, caller)).body).toEqual({
      licenses: { data: [shown], total: 1, per_page: 10, current_page: 1, last_page: 1 },
    });
  }
  expect((await portal('GET', `/${license_key}`, browser)).body).toEqual({
    message: 'Success',
    license: shown,
    section_parts: { before_summary: '', after_summary: '', end_of_details: '', additional_actions: '' },
  });
  expect((await portal('GET', `/${license_key}/activations`, browser)).body).toEqual({
    activations: [
      { site_url: 'example.com', is_local: 0, status: 'active', created_at: expect.any(String) },
      { site_url: 'staging.example.com', is_local: 1, status: 'active', created_at: expect.any(String) },
    ],
  });

  const deactivate = (body) => portal('POST', `/${license_key}/deactivate_site`, { ...browser, body });
  expect(await deactivate({ site_url: 'example.com' })).toMatchObject({
    status: 200,
    body: { message: 'Site deactivated successfully' },
  });
  expect((await deactivate(new URLSearchParams({ site_url: 'staging.example.com' }))).status).toBe(200);
  for (const site_url of ['example.com', 'not a site']) {
    expect(await deactivate({ site_url })).toMatchObject({
      status: 422,
      body: { message: 'Site not found or not activated for this license' },
    });
  }
  expect((await deactivate({})).body).toEqual({ errors: { site_url: ['The site_url field is required.'] } });
  expect((await store.asSite(license, 'example.com').check()).body.error_type).toBe('invalid_activation');
});

test("nobody reaches another customer's licence", async () => {
  const [owner, other] = [await newCustomer('ben'), await newCustomer('cy')];
  const { license_key } = owner.license;
  await store.asSite(owner.license).activate();
  const stranger = await store.addUser('dee');
  const { Cookie } = await store.signIn({ username: 'ben' });

  expect(await keysOf(other.user)).toEqual([other.license.license_key]);
  expect((await portal('GET', '/', stranger)).body).toEqual({
    message: 'Unable to find licenses',
    licenses: { data: [], total: 0 },
  });
  expect((await portal('GET', `/?customer_id=${owner.license.customer_id}`, other.user)).status).toBe(422);
  for (const [method, path, body] of [
    ['GET', `/${license_key}`],
    ['GET', `/${license_key}/activations`],
    ['POST', `/${license_key}/deactivate_site`, { site_url: 'buyer.example' }],
  ]) {
    const ask = async ({ headers }) => {
      const answer = await portal(method, path, { headers, body });
      return [answer.status, answer.body.message];
    };
    expect(await ask(other.user)).toEqual([422, 'License not found']);
    expect(await ask(stranger)).toEqual([422, 'Customer not found']);
    expect(await ask({ headers: store.asAdmin })).toEqual([422, 'Customer not found']);
    expect((await ask({}))[0]).toBe(401);
    expect((await ask({ headers: { Cookie } }))[0]).toBe(401);
    expect((await ask({ headers: { Authorization: `Bearer ${store.info.api_key}` } }))[0]).toBe(403);
  }
  expect((await store.asSite(owner.license).check()).body.status).toBe('valid');
});

test("typing a guest buyer's address into an account shows nothing until a password reset proves it", async () => {
  const [first, second] = [await issue('guest@example.com'), await issue('guest2@example.com')];
  await store.addSiteCode(
    `add_action('init', fn () => isset($_GET['sign_up']) && wp_send_json(wp_create_user('eve', 'password of eve', 'guest@example.com')));`,
  );
  await http('GET', `${store.site.url}/?sign_up`);
  const eve = { headers: await store.signIn({ username: 'eve' }) };
  expect(await keysOf(eve)).toEqual([]);

  const fay = await store.addUser('fay', [], 'fay@example.com');
  const changed = await http('POST', `${store.site.url}/wp-json/wp/v2/users/me`, {
    ...fay,
    body: { email: 'guest2@example.com' },
  });
  expect([changed.status, await keysOf(fay)]).toEqual([200, []]);

  await store.php(
    `array_map(fn ($name) => reset_password(get_user_by('login', $name), "password of $name"), ['eve', 'fay']);`,
  );
  expect(await keysOf({ headers: await store.signIn({ username: 'eve' }) })).toEqual([first.license_key]);
  expect(await keysOf(fay)).toEqual([second.license_key]);
});

test('what a user bought while signed in is theirs under any billing address, newest first', async () => {
  const { user, license } = await newCustomer('gus');
  const customer_id = await store.php(`return get_user_by('login', 'gus')->ID;`);
  const order = paidOrder([{ product_id: license.product_id, variation_id: 1 }], {
    customer_id,
    billing: { email: 'accounts@example.com' },
  });
  await store.deliver(order);
  await store.settle();
  const [bought] = (await store.entitlementsOf(order))[0].licenses;
  expect(await keysOf(user)).toEqual([bought.license_key, license.license_key]);
  expect(await keysOf(user, '?per_page=1&page=2')).toEqual([license.license_key]);
});

test('a licence is active through its grace period, with a renewal link from its expiry on', async () => {
  const { now } = await store.succeed('GET', '/v1/test-clock');
  const { user, license } = await newCustomer('hal', {
    expiration_date: new Date(Date.parse(now) + DAY_MS).toISOString(),
  });
  const shown = async () => (await portal('GET', `/${license.license_key}`, user)).body.license;
  const renewal_url = `${store.site.url}/?fluent-cart=renew_license&license_key=${license.license_key}`;
  await store.settle(2 * DAY_MS);
  expect(await shown()).toMatchObject({ status: 'active', renewal_url });
  await store.settle(15 * DAY_MS);
  expect(await shown()).toMatchObject({ status: 'expired', renewal_url });
  await store.succeed('POST', licensesPath(`/${license.id}/update_status`), { status: 'disabled' });
  expect(await shown()).toMatchObject({ status: 'disabled', renewal_url: '' });
});

test("site code adds sections to a licence's page, and hears of a seat that the customer frees", async () => {
  const { user, license } = await newCustomer('ida');
  await store.asSite(license).activate();
  await store.asSite(license, 'other.example').activate();
  await store.settle();
  await store.addSiteCode(`add_filter('fluent_cart/customer/license_details_section_parts', function ($parts, $context) {
      $parts['after_summary'] = "<p>{$context['license']->limit} seats of {$context['formattedData']['title']}</p><script>x</script>";
      return $parts;
    }, 10, 2);
    add_action('fluent_cart_sl/site_license_deactivated', fn ($data) =>
      update_option('freed', [...get_option('freed', []), [$data['site']->site_url, $data['license']->id]]));`);
  expect((await portal('GET', `/${license.license_key}`, user)).body.section_parts).toMatchObject({
    before_summary: '',
    after_summary: '<p>5 seats of Sample Plugin</p>x',
  });

  await portal('POST', `/${license.license_key}/deactivate_site`, { ...user, body: { site_url: 'buyer.example' } });
  await store.asSite(license, 'other.example').deactivate();
  await store.settle();
  expect(await store.php(`return get_option('freed');`)).toEqual([['buyer.example', license.id]]);
});
