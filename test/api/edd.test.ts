import { execFileSync } from 'node:child_process';
import { sql } from 'kysely';
import { describe, expect, test } from 'vitest';
import { http } from '../support/client.ts';
import { useSidecar } from '../support/sidecar.ts';
import { releaseZip } from '../support/zips.ts';

const sidecar = useSidecar();
const post = (edd_action, fields) =>
  http('POST', `${sidecar.url}/`, { body: new URLSearchParams({ edd_action, ...fields }) });
const map = (oldId, body) => sidecar.succeed('PUT', `/v1/edd/products/${oldId}`, body);

async function edd(action, fields) {
  const { status, body } = await post(action, fields);
  expect(status).toBe(200);
  return body;
}

async function licensed(product, terms) {
  const { id } = await sidecar.addLicensedProduct(product);
  const license = await sidecar.issue(id, terms);
  const fields = { license: license.license_key, item_id: id, url: 'https://buyer.example' };
  const call = (action) => (more) => edd(action, { ...fields, ...more });
  return {
    id,
    license,
    fields,
    activate: call('activate_license'),
    check: call('check_license'),
    deactivate: call('deactivate_license'),
    version: call('get_version'),
    cancel: () => sidecar.succeed('POST', `/v1/entitlements/${license.entitlement_code}/cancel`),
  };
}

async function download(link) {
  const answer = await http('GET', sidecar.local(link));
  return answer.status === 302 ? download(answer.headers.get('location')) : answer;
}

const unserialize = (input) =>
  JSON.parse(execFileSync('php', ['-r', 'echo json_encode(unserialize(stream_get_contents(STDIN)));'], { input }));

describe('a site', () => {
  test("activates, checks and deactivates with EDD's fields, and shares its seat with FluentCart's calls", async () => {
    const { id, license, activate, check, deactivate } = await licensed(
      {},
      { limit: 2, expiration_date: '2027-06-01 12:00:00' },
    );
    expect(await check()).toMatchObject({ success: true, license: 'inactive', site_count: 0 });
    const valid = {
      success: true,
      license: 'valid',
      item_id: id,
      item_name: 'My Plugin',
      checksum: expect.stringMatching(/^[\da-f]{32}$/),
      expires: '2027-06-01 12:00:00',
      payment_id: 0,
      customer_name: '',
      customer_email: 'owner@example.com',
      price_id: false,
      license_limit: 2,
      site_count: 1,
      activations_left: 1,
    };
    expect(await activate({ environment: 'production' })).toEqual(valid);
    expect(await check({ url: encodeURIComponent('http://www.buyer.example/') })).toEqual(valid);
    expect((await sidecar.asSite(license).check()).body.status).toBe('valid');
    expect(await check({ url: 'https://other.example' })).toMatchObject({ success: true, license: 'site_inactive' });
    expect(await deactivate()).toEqual({ ...valid, license: 'deactivated', site_count: 0, activations_left: 2 });
    expect(await deactivate()).toMatchObject({ success: false, license: 'failed' });
  });

  test('is told of a lifetime licence without a limit', async () => {
    const { activate } = await licensed({}, { limit: 0, expiration_date: 'lifetime' });
    expect(await activate()).toMatchObject({ expires: 'lifetime', license_limit: 0, activations_left: 'unlimited' });
  });

  test("is refused in EDD's words", async () => {
    const { activate, check, deactivate, cancel } = await licensed({}, { limit: 1 });
    const other = await licensed({ title: 'Other' });
    const refusal = (error) => ({ success: false, license: 'invalid', error });
    await activate();
    for (const [more, error, status] of [
      [{ license: 'unknown' }, 'missing', 'invalid'],
      [{ url: '' }, 'missing_url', 'site_inactive'],
      [{ url: 'https://second.example' }, 'no_activations_left', 'site_inactive'],
      [{ item_id: other.id }, 'invalid_item_id', 'invalid_item_id'],
      [{ item_id: 404 }, 'invalid_item_id', 'invalid_item_id'],
      [{ item_id: 0, item_name: 'Other' }, 'item_name_mismatch', 'item_name_mismatch'],
    ]) {
      expect(await activate(more)).toMatchObject(refusal(error));
      expect(await check(more)).toMatchObject({ success: status !== 'invalid', license: status });
      expect((await deactivate(more)).license).toBe('failed');
    }
    expect(await check({ license: 'unknown' })).not.toHaveProperty('customer_email');
    expect(await activate({ url: 'https://staging.buyer.example' })).toMatchObject({ is_local: true, site_count: 1 });

    await cancel();
    expect(await activate()).toMatchObject(refusal('disabled'));
    expect(await check()).toMatchObject({ success: true, license: 'disabled' });
  });

  test('whose licence has lapsed is told so, and gets no package', async () => {
    const { activate, check, deactivate, version } = await licensed({}, { expiration_date: '2026-12-22 00:00:00' });
    await activate();
    await sidecar.setClock('2027-02-01T00:00:00Z');
    expect(await check()).toMatchObject({ success: true, license: 'expired' });
    expect(await activate()).toMatchObject({ error: 'expired', expires: '2026-12-22 00:00:00' });
    expect((await deactivate()).license).toBe('failed');
    expect(await version()).toMatchObject({
      new_version: '1.1.0',
      package: '',
      msg: expect.stringContaining('expired'),
    });
  });

  test("that sends no url is known by WordPress's User-Agent", async () => {
    const { fields, check } = await licensed();
    const query = new URLSearchParams({ edd_action: 'activate_license', ...fields, url: '' });
    await http('GET', `${sidecar.url}/?${query}`, {
      headers: { 'User-Agent': 'WordPress/6.5; https://buyer.example' },
    });
    expect((await check()).license).toBe('valid');
  });

  test('has its versions recorded', async () => {
    const { license, activate, version } = await licensed();
    await activate();
    await version({ version: '1.0.0', php_version: '8.2.7', wp_version: '6.5' });
    await sidecar.desk.flush();
    const seat = await sidecar.db
      .selectFrom('gh_activations')
      .selectAll()
      .where('license_id', '=', license.id)
      .execute();
    expect(seat).toMatchObject([{ product_version: '1.0.0', server_version: '8.2.7', platform_version: '6.5' }]);
  });
});

describe('a product is found', () => {
  test('by its name, however a client encodes it', async () => {
    const { activate, version } = await licensed({ title: 'Café & Shop – Pro' });
    for (const item_name of ['café & shop - pro', 'Caf%C3%A9+%26+Shop+-+Pro', 'Café &amp; Shop &#8211; Pro']) {
      expect(await activate({ item_id: '', item_name })).toMatchObject({ license: 'valid', item_id: false });
      expect((await version({ item_id: 0, license: '', item_name })).name).toBe('Café & Shop – Pro');
    }
  });

  test('by an old id and name set through the API, until they are deleted', async () => {
    const { id } = await sidecar.addLicensedProduct({ variations: [{ id: 8 }] });
    const { license_key } = await sidecar.issue(id, { variation_id: 8 });
    const activate = (item) => edd('activate_license', { license: license_key, url: 'buyer.example', ...item });
    const mapping = await map(12, {
      product_id: id,
      item_name: 'Old Name',
      prices: [{ price_id: 2, variation_id: 8 }],
    });
    expect(await sidecar.succeed('GET', '/v1/edd/products')).toContainEqual(mapping);
    expect(await activate({ item_id: 12 })).toMatchObject({ license: 'valid', item_id: 12, price_id: 2 });
    expect((await activate({ item_name: 'Old Name' })).license).toBe('valid');

    await sidecar.succeed('DELETE', '/v1/edd/products/12');
    expect(await activate({ item_id: 12 })).toMatchObject({ error: 'invalid_item_id', price_id: 8 });
    expect((await sidecar.api('PUT', '/v1/edd/products/12', { product_id: 404 })).status).toBe(404);
  });

  test("by the migrator's note, unless the API says otherwise", async () => {
    await sql`create table wp_posts (ID bigint primary key, post_title text)`.execute(sidecar.db);
    await sql`create table wp_postmeta (meta_id serial, post_id bigint, meta_key text, meta_value text)`.execute(
      sidecar.db,
    );
    await sql`insert into wp_posts values (31, 'As In EDD')`.execute(sidecar.db);
    await sql`insert into wp_postmeta values (1, 31, '_fcart_migrated_id', '900'), (2, 32, '_fcart_migrated_id', '')`.execute(
      sidecar.db,
    );
    const { activate } = await licensed({ id: 900 });
    expect((await activate({ item_id: 31 })).license).toBe('valid');
    expect((await activate({ item_id: '', item_name: 'As In EDD' })).license).toBe('valid');
    await map(31, { product_id: (await licensed()).id });
    expect((await activate({ item_id: 31 })).error).toBe('invalid_item_id');
  });

  test("by its old id even when that is another's new one, unless the call names that other", async () => {
    const [old, clash] = [await licensed({ title: 'Old' }), await licensed({ title: 'New', slug: 'new' })];
    await map(clash.id, { product_id: old.id });
    expect((await old.activate({ item_id: clash.id })).license).toBe('valid');
    expect((await clash.activate()).error).toBe('invalid_item_id');
    expect(await clash.version()).toMatchObject({ name: 'Old', package: '' });
    expect((await clash.activate({ item_name: 'New' })).license).toBe('valid');
    expect(await clash.version({ slug: 'new' })).toMatchObject({ name: 'New', package: expect.stringMatching(/./) });
  });
});

describe('get_version', () => {
  test('gives sections, banners and icons that PHP can unserialise, and a link without the key', async () => {
    const [changelog, image] = ['<p>"Größe" 🎉</p>', 'https://example.com/a.png'];
    const settings = { changelog, wp: { banner_url: image, icon_url: image } };
    const { version, license } = await licensed({ description: 'Café', settings });
    const answer = await version({ slug: 'main-file' });
    expect(answer).toMatchObject({
      new_version: '1.1.0',
      stable_version: '1.1.0',
      name: 'My Plugin',
      slug: 'main-file',
    });
    expect([answer.sections, answer.banners, answer.icons].map(unserialize)).toEqual([
      { description: 'Café', changelog },
      { high: image, low: image },
      { '1x': image, '2x': image },
    ]);
    expect(answer.package).not.toContain(license.license_key);
    expect((await download(answer.package)).headers.get('content-type')).toBe('application/zip');
    expect(await version({ license: '' })).toMatchObject({
      new_version: '1.1.0',
      package: '',
      msg: expect.any(String),
    });
    for (const item_id of ['', 404])
      expect(await version({ item_id })).toMatchObject({ new_version: '', msg: expect.any(String) });
  });

  test("goes by the site's channel, PHP and WordPress", async () => {
    const { id, version } = await licensed();
    const zip = await releaseZip('2.0.0-beta', { 'Requires PHP': '8.1', 'Requires at least': '6.5' });
    await sidecar.succeed('POST', `/v1/products/${id}/releases`, zip);
    expect(await version({ beta: 1 })).toMatchObject({ new_version: '2.0.0-beta', stable_version: '1.1.0' });
    for (const more of [{ beta: 0 }, { beta: 1, php_version: '7.4.33' }, { beta: 1, wp_version: '6.4' }]) {
      expect((await version(more)).new_version).toBe('1.1.0');
    }
  });

  test('answers a batch from a form or JSON, up to 100', async () => {
    const [a, b] = [await licensed({ title: 'A' }), await licensed({ title: 'B' })];
    const products = { a: a.fields, b: { ...b.fields, license: a.fields.license } };
    const form = Object.entries(products).flatMap(([name, fields]) =>
      Object.entries(fields).map(([field, value]) => [`products[${name}][${field}]`, value]),
    );
    const answer = await edd('get_version', Object.fromEntries(form));
    expect(answer).toMatchObject({
      a: { name: 'A', package: expect.stringMatching(/./) },
      b: { name: 'B', package: '' },
    });

    const inJson = (products) => http('POST', `${sidecar.url}/?edd_action=get_version`, { body: { products } });
    expect((await inJson(products)).body).toEqual(answer);
    expect((await inJson(Array(100).fill(a.fields))).body).toEqual(Array(100).fill(answer.a));
    expect(await inJson(Array(101).fill(a.fields))).toMatchObject({
      status: 422,
      body: { message: 'products must have at most 100 items.' },
    });
  });
});

test("a renewal link of EDD's leads to ours, and its key is not logged", async () => {
  const { headers } = await http('GET', `${sidecar.url}/checkout/?edd_license_key=old%26key&download_id=12`);
  expect(headers.get('location')).toBe('https://store.example/?fluent-cart=renew_license&license_key=old%26key');
  expect(sidecar.logLines.join()).not.toContain('old&key');
});

describe("a download link of EDD's", () => {
  const linkFor = (key, id, beta = 0) =>
    `${sidecar.url}/edd-sl/package_download/${btoa(`1700000000:${key}:${id}:hash:https@//buyer.example/???:${beta}`)}`;

  test('delivers the release while its key is valid for the product', async () => {
    const [{ id, fields, cancel }, other] = [await licensed(), await licensed()];
    await sidecar.succeed('POST', `/v1/products/${id}/releases`, await releaseZip('2.0-rc1'));
    await map(44, { product_id: id });
    const fileOf = async (link) => (await download(link)).headers.get('content-disposition');
    expect(await fileOf(`${linkFor(fields.license, 44)}/`)).toContain('my-plugin-1.1.0.zip');
    expect(await fileOf(linkFor(fields.license, 44, 1).replaceAll('=', '%3D'))).toContain('my-plugin-2.0-rc1.zip');
    expect((await download(linkFor(other.fields.license, 44))).status).toBe(403);
    expect((await download(`${sidecar.url}/edd-sl/package_download/junk`)).status).toBe(400);
    await cancel();
    expect((await download(linkFor(fields.license, 44))).status).toBe(403);
    expect(sidecar.logLines.join()).not.toContain(fields.license);
  });

  // Last, since it leaves this address limited.
  test('counts wrong keys like any other call, and so does a batch', async () => {
    await sidecar.succeed('PUT', '/v1/settings/licensing', { wrong_keys_per_minute: 20 });
    const products = Array.from({ length: 30 }, (_, index) => ({ license: `wrong-${index}`, item_id: 1 }));
    const batch = await http('POST', `${sidecar.url}/?edd_action=get_version`, { body: { products } });
    expect([batch.status, (await download(linkFor('wrong', 44))).status]).toEqual([429, 429]);
    expect(batch.body).not.toHaveProperty('license');
  });
});
