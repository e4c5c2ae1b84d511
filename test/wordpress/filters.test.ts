import { describe, expect, test } from 'vitest';
import { http, licensesPath, settingsPath } from '../support/client.ts';
import { paidOrder } from '../support/orders.ts';
import { useStore } from '../support/store.ts';

const store = useStore();
const DAY_MS = 86_400_000;

const newLicense = async (fields) => store.issue((await store.addLicensedProduct()).id, fields);
const newSite = async () => store.asSite(await newLicense());
const addFilter = (name, callback) => store.addSiteCode(`add_filter('fluent_cart/${name}', ${callback}, 10, 4);`);
const asAdmin = (method, path, body) => http(method, store.site.url + path, { body, headers: store.asAdmin });
const viewPage = () => http('GET', `${store.site.url}/`);

describe('filters on answers', () => {
  test.each([
    ['check', 'check_license_response'],
    ['activate', 'activate_license_response'],
    ['version', 'get_version_response'],
    ['deactivate', 'deactivate_license_response'],
  ])('%s passes through %s, with the licence, the activation and the parameters', async (verb, hook) => {
    const site = await newSite();
    await site.activate();
    await addFilter(
      `license/${hook}`,
      `fn ($answer, $license, $activation, $parameters) => $answer + ['note' => "$license->limit $activation->site_url {$parameters['extra']}"]`,
    );
    expect((await site[verb]({ extra: "Zoë's" })).body).toMatchObject({ success: true, note: "1 buyer.example Zoë's" });
  });

  test('a failed check passes through checking_error alone', async () => {
    const site = await newSite();
    await addFilter(
      'license/checking_error',
      `fn ($error) => ['message' => "Ask us about {$error['error_type']}"] + $error`,
    );
    await addFilter('license/check_license_response', `fn () => ['status' => 'valid']`);
    for (const [more, error_type] of [
      [{}, 'invalid_activation'],
      [{ license_key: 'nope' }, 'invalid_license'],
      [{ site_url: '' }, 'validation_error'],
    ]) {
      expect((await site.check(more)).body).toEqual({
        success: true,
        status: 'invalid',
        error_type,
        message: `Ask us about ${error_type}`,
      });
    }
  });

  test('an activation that a filter refuses costs no seat', async () => {
    const site = await newSite();
    await store.addSiteCode(`add_action('after_setup_theme', fn () => add_filter(
      'fluent_cart/license/activate_license_response',
      fn ($answer, $license, $activation, $parameters) => isset($parameters['device'])
        ? new WP_Error('known_device', "No trial for {$parameters['device']}")
        : $answer + ['note' => "$license->limit for $activation->site_url"],
      10,
      4
    ));`);
    const refusal = {
      status: 422,
      body: { success: false, error_type: 'activation_error', message: "No trial for Zoë's laptop" },
    };
    const withDevice = { 'fluent-cart': 'activate_license', device: "Zoë's laptop" };
    expect(await site.activate({ ...withDevice, site_url: 'refused.example' })).toMatchObject(refusal);
    expect((await site.activate()).body).toMatchObject({ status: 'valid', note: '1 for buyer.example' });
    expect(await site.activate(withDevice)).toMatchObject(refusal);
    expect((await site.check()).body.status).toBe('valid');
  });

  test('a filter that returns nothing or crashes never gives a verdict of its own', async () => {
    const site = await newSite();
    await site.activate();
    await addFilter(
      'license/check_license_response',
      `fn ($answer, $license, $activation, $parameters) => isset($parameters['crash']) ? no_such_function() : null`,
    );
    expect((await site.check()).body.status).toBe('valid');
    const crashed = await site.check({ crash: 1 });
    expect([crashed.status, crashed.body.error_type]).toEqual([503, undefined]);
  });
});

test("check_item_id waives the product's id, but never gives out another product's file", async () => {
  const site = await newSite();
  const item_id = (await store.addLicensedProduct()).id;
  expect((await site.activate({ item_id })).body.error_type).toBe('key_mismatch');
  await addFilter('license/check_item_id', `'__return_false'`);
  expect((await site.activate({ item_id })).body.status).toBe('valid');
  expect((await site.check({ item_id })).body).toMatchObject({ status: 'valid', product_id: site.parameters.item_id });
  expect((await site.version({ item_id })).body).toMatchObject({ license_status: 'invalid', package: '' });
  expect((await site.deactivate({ item_id })).body.status).toBe('deactivated');
});

describe('filters on sites', () => {
  const stagingAmong = async (license, urls) => {
    for (const url of urls) await store.asSite(license, url).activate();
    const sites = await store.succeed('GET', `/v1/licenses/${license.id}/activations`);
    expect(sites).toHaveLength(urls.length);
    return sites
      .filter(({ is_local }) => is_local)
      .map(({ site_url }) => site_url)
      .reverse();
  };

  test.each(['santized_url', 'sanitized_url'])('%s decides which site an address stands for', async (hook) => {
    const license = await newLicense();
    await addFilter(
      `license/${hook}`,
      `fn ($address, $sent) => strpos($sent, 'HTTPS') === 0 ? preg_replace('~/(en|fr)$~', '', $address) : $address`,
    );
    const { activation_hash } = (await store.asSite(license, 'HTTPS://www.Shop.example/en/').activate()).body;
    expect((await store.asSite(license, 'HTTPS://shop.example/fr').check()).body).toMatchObject({
      status: 'valid',
      activation_hash,
    });
    expect(
      (await asAdmin('POST', licensesPath(`/${license.id}/activate_site`), { url: 'HTTPS://shop.example/fr' })).status,
    ).toBe(200);
    expect(await store.succeed('GET', `/v1/licenses/${license.id}/activations`)).toMatchObject([
      { site_url: 'shop.example' },
    ]);
  });

  test.each([
    [
      'staging_subdomain_patterns',
      `[...array_diff($usual, ['beta.']), 'demo.', 'pr-']`,
      ['demo2.a.com', 'pr-login.a.com', 'dev.a.com'],
      ['beta.a.com', 'demo.com'],
    ],
    [
      'staging_subfolder_patterns',
      `[...array_diff($usual, ['/beta/']), '/test-site/']`,
      ['a.com/test-site', 'a.com/dev'],
      ['a.com/beta'],
    ],
    [
      'staging_domains',
      `[...array_diff($usual, ['.wpengine.com']), 'myhost.io']`,
      ['a.myhost.io', 'localhost'],
      ['a.wpengine.com', 'notmyhost.io'],
    ],
  ])('%s adds and removes patterns', async (hook, result, staging, real) => {
    const license = await newLicense({ limit: 9 });
    await addFilter(`license/${hook}`, `fn ($usual) => ${result}`);
    expect(await stagingAmong(license, [...staging, ...real])).toEqual(staging);
  });

  test('is_staging_site_result has the last word, and a caller has none', async () => {
    const license = await newLicense({ limit: 9 });
    await store.asSite(license, 'cheat.com').activate({ is_local: 1, isStaging: 1 });
    await addFilter(
      'license/is_staging_site_result',
      `fn ($isStaging, $url) => ['rehearsal.com' => true, 'dev.real.com' => false][$url] ?? $isStaging`,
    );
    expect(await stagingAmong(license, ['cheat.com', 'https://rehearsal.com/', 'dev.real.com', 'dev.a.com'])).toEqual([
      'rehearsal.com',
      'dev.a.com',
    ]);

    const other = await newLicense();
    await asAdmin('POST', licensesPath(`/${other.id}/activate_site`), { url: 'rehearsal.com' });
    expect(await stagingAmong(other, ['rehearsal.com'])).toEqual(['rehearsal.com']);
  });
});

describe('filters on validity', () => {
  const daysLeft = ({ expiration_date, created_at }) =>
    Math.round((Date.parse(expiration_date) - Date.parse(created_at)) / DAY_MS);

  test('grace_period_in_days changes the grace period, starting from the option, until it is removed', async () => {
    const license = await newLicense();
    const site = store.asSite(license);
    await site.activate();
    const expiration_date = new Date(Date.now() - 20 * DAY_MS).toISOString();
    await store.succeed('POST', licensesPath(`/${license.id}/extend-validity`), { expiration_date });
    const status = async () => (await site.check()).body.status;
    expect(await status()).toBe('expired');

    const remove = await addFilter('license/grace_period_in_days', 'fn ($days) => $days * 2');
    expect(await status()).toBe('valid');
    expect((await fetch((await site.version()).body.package)).status).toBe(200);
    await store.succeed('PUT', '/v1/settings/licensing', { grace_period_days: 9 });
    await expect.poll(status).toBe('expired');
    await store.succeed('PUT', '/v1/settings/licensing', { grace_period_days: 15 });
    await expect.poll(status).toBe('valid');
    // A delivery that is still under way has the filter loaded, and would record it again.
    await store.settle();
    await remove();
    await expect.poll(status).toBe('expired');
  });

  test('a removed filter is noticed although only another request has seen it', async () => {
    const license = await newLicense();
    const site = store.asSite(license);
    await site.activate();
    const expiration_date = new Date(Date.now() - 20 * DAY_MS).toISOString();
    await store.succeed('POST', licensesPath(`/${license.id}/extend-validity`), { expiration_date });
    await store.settle();
    await site.check();
    const remove = await addFilter('license/grace_period_in_days', 'fn ($days) => $days * 2');
    await viewPage();
    await remove();
    expect((await site.check()).body.status).toBe('expired');
  });

  test('validity_by_variation changes what is saved', async () => {
    const { id } = await store.addProduct({
      variations: [
        { id: 1, title: 'Basic' },
        { id: 2, title: 'Premium' },
      ],
    });
    await addFilter(
      'license/validity_by_variation',
      `fn ($validity, $context) => $context['variation']->variation_title === 'Premium' ? ['unit' => 'days', 'duration' => 400] + $validity : $validity`,
    );
    const variations = [1, 2].map((variation_id) => ({ variation_id, validity: { unit: 'month', value: 3 } }));
    expect(
      (await asAdmin('POST', settingsPath(id), { settings: { enabled: 'yes', version: '1.0', variations } })).status,
    ).toBe(200);
    expect((await store.succeed('GET', settingsPath(id))).settings.variations.map(({ validity }) => validity)).toEqual([
      { unit: 'month', value: 3 },
      { unit: 'day', value: 400 },
    ]);
  });

  test('default_validity_by_variation sets what a variation without terms shows and sells', async () => {
    const { id } = await store.addLicensedProduct({
      variations: [{ id: 1 }, { id: 2 }],
      settings: { variations: [{ variation_id: 1, validity: { unit: 'day', value: 10 } }] },
    });
    await addFilter(
      'license/default_validity_by_variation',
      `fn ($validity, $context) => ['unit' => 'weeks', 'value' => $validity['value'] + $context['variation']->id]`,
    );
    expect((await asAdmin('GET', settingsPath(id))).body.settings.variations.map(({ validity }) => validity)).toEqual([
      { unit: 'day', value: 10 },
      { unit: 'week', value: 3 },
    ]);
    expect([
      daysLeft(await store.issue(id, { variation_id: 1 })),
      daysLeft(await store.issue(id, { variation_id: 2 })),
    ]).toEqual([10, 21]);
  });

  test('expiration_date_by_variation dates a sale before its key is mailed, and nonsense from it is ignored', async () => {
    const variations = [1, 2, 3].map((id) => ({ id, variation_id: id, validity: { unit: 'day', value: 10 } }));
    const { id } = await store.addLicensedProduct({
      variations: variations.map(({ id }) => ({ id })),
      settings: { variations },
    });
    await addFilter(
      'license/expiration_date_by_variation',
      `fn ($time, $context) => [1 => $time + 30 * DAY_IN_SECONDS, false, 'soon'][$context['variation']->id]`,
    );
    await viewPage();
    expect(daysLeft(await store.issue(id, { variation_id: 1 }))).toBe(40);
    expect(daysLeft(await store.issue(id, { variation_id: 3 }))).toBe(10);

    await store.deliver(paidOrder([{ product_id: id, variation_id: 2 }], { billing: { email: 'dated@example.com' } }));
    await expect
      .poll(() => store.mailTo('dated@example.com'))
      .toMatchObject([{ text: expect.stringContaining('Expires: never') }]);
  });
});

describe('licenses_list_filter_query', () => {
  const ids = async (path) => (await asAdmin('GET', path)).body.licenses.data.map(({ id }) => id);

  test('narrows and orders the list, whatever the caller asks for', async () => {
    const hidden = await newLicense();
    const { id: product } = await store.addLicensedProduct();
    const [one, three, five] = [
      await store.issue(product, { limit: 1 }),
      await store.issue(product, { limit: 3 }),
      await store.issue(product, { limit: 5 }),
    ];
    await addFilter(
      'licenses_list_filter_query',
      `fn ($query) => $query->whereIn('fct_licenses.product_id', [${product}])->where('limit', '>', 1)->whereNotNull('expiration_date')->orderBy('limit')`,
    );
    expect(await ids(licensesPath())).toEqual([three.id, five.id]);
    expect(await ids(licensesPath(`/?include_ids=${hidden.id},${one.id}&restrictions=`))).toEqual([three.id, five.id]);
    expect(await ids(licensesPath().replace(/licenses$/, 'LICENSES'))).toEqual([three.id, five.id]);
    expect(await ids(licensesPath(`?search=${five.license_key}`))).toEqual([five.id]);
  });

  test.each([
    [`whereIn('id', [])`, 200],
    [`where('colour', 'red')`, 422],
    [`whereRaw('1 = 0')`, 500],
  ])('lists nothing for %s', async (call, status) => {
    await addFilter('licenses_list_filter_query', `fn ($query) => $query->${call}`);
    const answer = await asAdmin('GET', licensesPath());
    expect([answer.status, answer.body.licenses?.data ?? []]).toEqual([status, []]);
  });
});
