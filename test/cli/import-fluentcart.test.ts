import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { sql } from 'kysely';
import { beforeAll, expect, test } from 'vitest';
import { readSetting } from '../../sidecar/platform/settings.ts';
import { http, licensesPath, settingsPath } from '../support/client.ts';
import { checksums, gatehouse, PRO_TABLES, storedLicense, storedSites } from '../support/imports.ts';
import { scratchDir } from '../support/scratch.ts';
import { useSidecar } from '../support/sidecar.ts';
import { pluginZip } from '../support/zips.ts';

const sidecar = useSidecar({ options: { timezone_string: 'Europe/Warsaw' } });

// Only the columns that matter; test/peers has the free plugin make the whole tables.
const FREE_TABLES = [
  'create table wp_posts (ID bigint primary key, post_title text, post_name text, post_content text)',
  'create table wp_fct_product_meta (id serial, object_id bigint, meta_key text, meta_value longtext)',
  'create table wp_fct_product_variations (id bigint primary key, post_id bigint, variation_title text)',
  'create table wp_fct_product_downloads (id bigint primary key, post_id bigint, driver text, file_path text)',
  'create table wp_fct_customers (id bigint primary key, user_id bigint, email text, first_name text, last_name text)',
];
const SETTINGS = {
  enabled: 'yes',
  version: '2.0.0',
  prefix: 'ACME-',
  global_update_file: '2',
  wp: { is_wp: 'yes', icon_url: 'https://store.example/icon.png', required_php: '7.4' },
  variations: {
    15: { variation_id: 15, activation_limit: '1', validity: { unit: 'year', value: '1' } },
    16: { variation_id: 16, activation_limit: '', validity: { unit: 'lifetime', value: '' } },
  },
};

let filesDir = '';
let zip = Buffer.alloc(0);

const insert = async (table, row) =>
  Number((await sidecar.db.insertInto(`wp_${table}`).values(row).executeTakeFirst()).insertId);
const edit = (key, fields) =>
  sidecar.db.updateTable('wp_fct_licenses').set(fields).where('license_key', '=', key).execute();
const runImport = (...flags) => gatehouse(sidecar, 'import', 'fluentcart', '--files', filesDir, ...flags);
const site = (license_key, url) => sidecar.asSite({ license_key, product_id: 10 }, url);
const admin = async (key, action, body, method = 'POST') =>
  sidecar.succeed(method, licensesPath(`/${(await storedLicense(sidecar, key)).id}/${action}`), body);

async function addSite(license_id, site_url, activation_hash, more = {}) {
  const site_id = await insert('fct_license_sites', { site_url, server_version: '8.2', platform_version: '6.8' });
  await insert('fct_license_activations', { license_id, site_id, activation_hash, ...more });
}

const addLicense = (license_key, more = {}) =>
  insert('fct_licenses', {
    license_key,
    product_id: 10,
    variation_id: 15,
    order_id: 70,
    customer_id: 3,
    expiration_date: '2090-03-01 12:00:00',
    created_at: '2025-03-01 12:00:00',
    ...more,
  });

async function addProduct(ID, post_title, settings) {
  await insert('posts', { ID, post_title, post_name: `post-${ID}`, post_content: 'Makes forms.' });
  await insert('fct_product_meta', {
    object_id: ID,
    meta_key: 'license_settings',
    meta_value: JSON.stringify(settings),
  });
}

beforeAll(async () => {
  zip = await pluginZip('acme-forms', '2.0.0');
  filesDir = scratchDir({ 'acme.zip': zip, 'manual.pdf': 'A manual' });
});

test("says so when FluentCart's tables are not there, and needs only the licences' own", async () => {
  expect(await runImport()).toMatchObject({ status: 1, stderr: expect.stringContaining('no fct_licenses table') });
  await sql.raw(PRO_TABLES[0]).execute(sidecar.db);
  await sidecar.addProduct({ id: 9 });
  await addLicense('bare', { product_id: 9, customer_id: null });
  expect((await runImport()).stdout).toContain('Licences: 1 new');
});

test('a dry run changes nothing and finds what the real run finds, which only reads the source', async () => {
  for (const statement of [...PRO_TABLES.slice(1), ...FREE_TABLES]) await sql.raw(statement).execute(sidecar.db);
  await addProduct(10, 'Acme Förms & Co', SETTINGS);
  await insert('fct_product_meta', { object_id: 10, meta_key: '_fluent_sl_changelog', meta_value: '<h4>2.0.0</h4>' });
  await insert('fct_product_variations', [
    { id: 15, post_id: 10, variation_title: 'One site' },
    { id: 16, post_id: 10, variation_title: 'Agency' },
  ]);
  await addProduct(11, 'In the cloud', { enabled: 'yes', version: '1.0', global_update_file: [], wp: [] });
  await addProduct(12, 'A mug', { enabled: 'no' });
  await addProduct(13, 'Lost file', { enabled: 'yes', version: '1.0', wp: { icon_url: 'icon.png' } });
  await insert('fct_product_downloads', [
    { id: 1, post_id: 10, driver: 'local', file_path: 'manual.pdf' },
    { id: 2, post_id: 10, driver: 'local', file_path: 'acme.zip' },
    { id: 3, post_id: 11, driver: 's3', file_path: 'cloud.zip' },
    { id: 4, post_id: 13, driver: 'local', file_path: '../elsewhere.zip' },
  ]);
  await insert('fct_customers', { id: 3, user_id: 44, email: 'Zoe@Example.com', first_name: 'Zoë', last_name: 'Li' });

  const main = await addLicense('ACME-main', { subscription_id: 5 });
  await addSite(main, 'www.Buyer.example', 'older-hash');
  await addSite(main, 'buyer.example', 'main-hash', {
    last_update_version: '1.9.0',
    last_update_date: '2026-07-01 12:00:00',
  });
  await addSite(main, 'second.example/shop', 'second-hash');
  await addSite(main, 'dev.to', 'free-hash', { is_local: 1 });
  await addSite(main, 'gone.example', 'gone-hash', { status: 'inactive' });
  await addSite(main, 'not a site', 'junk-hash');
  await addSite(await addLicense('ACME-refunded', { status: 'disabled' }), 'buyer.example', 'refunded-hash');
  await addSite(
    await addLicense('ACME-lapsed', { status: 'expired', expiration_date: '2025-01-01' }),
    'buyer.example',
    'main-hash',
  );
  await addLicense('ACME-life', { status: 'inactive', limit: 0, variation_id: 16, expiration_date: null, order_id: 0 });
  await addLicense('acme-MAIN');
  await addLicense('ACME-orphan', { product_id: 404 });
  await addLicense('ACME-odd', { status: 'paused' });

  const before = await checksums(sidecar, 'wp_');
  const source = await checksums(sidecar, 'wp_fct_');
  const reports = ['dry.csv', 'real.csv'].map((name) => join(scratchDir(), name));
  const dry = await runImport('--dry-run', '--report', reports[0]);
  expect(await checksums(sidecar, 'wp_')).toEqual(before);
  const real = await runImport('--report', reports[1]);
  expect(await checksums(sidecar, 'wp_fct_')).toEqual(source);

  expect([dry.status, real.status]).toEqual([2, 2]);
  expect(real.stdout).toBe(
    'Products: 4\nLicences: 4 new, 0 updated, 1 unchanged\nSites added: 5\nFailed rows: 3, warnings: 6\n',
  );
  expect(dry.stdout).toContain(real.stdout);
  expect(dry.stderr).toBe(real.stderr);
  expect(real.stderr).toContain('8 of 8 rows');
  const report = await readFile(reports[1], 'utf8');
  expect(await readFile(reports[0], 'utf8')).toBe(report);
  expect(report).toMatch(/product 11,warning,.*kept on ""s3"".*POST \/v1\/products\/11\/releases/);
  expect(report).toMatch(/product 13,warning,.*outside FluentCart's folder/);
  expect(report).toMatch(/fct_licenses 6,error,An earlier row has the same key/);
  expect(report).toMatch(/fct_licenses 7,error,"Product 404 is missing/);
  expect(report).toMatch(/fct_licenses 8,error,"status ""paused""/);
  expect(report).not.toMatch(/ACME-|-hash/i);
  expect(await readSetting(sidecar.db, 'fluentcart_imported_through')).toBe('5');
  expect(await sidecar.db.selectFrom('gh_outbox').select('id').execute()).toEqual([]);
});

test('installed plugins carry on with their key or their hash, even above the limit, and can update', async () => {
  expect((await site('ACME-main', 'https://www.buyer.example/').check()).body).toMatchObject({
    status: 'valid',
    activation_hash: 'main-hash',
    activation_limit: 1,
    activations_count: 2,
    expiration_date: '2090-03-01 12:00:00',
    created_at: '2025-03-01 12:00:00',
    product_title: 'Acme Förms & Co',
    variation_id: 15,
    variation_title: 'One site',
  });
  expect((await site('', 'https://second.example/shop').check({ activation_hash: 'second-hash' })).body.status).toBe(
    'valid',
  );
  expect((await site('ACME-refunded').check()).body.status).toBe('invalid');
  expect((await site('ACME-lapsed').check()).body.status).toBe('expired');
  expect((await site('ACME-life').activate()).body).toMatchObject({ expiration_date: 'lifetime', activation_limit: 0 });

  const offer = (await site('ACME-main').version()).body;
  expect(offer).toMatchObject({ new_version: '2.0.0', slug: 'acme-forms', sections: { changelog: '<h4>2.0.0</h4>' } });
  const redirect = await http('GET', sidecar.local(offer.package));
  expect((await http('GET', sidecar.local(redirect.headers.get('location')))).bytes).toEqual(zip);
});

test('keeps the order, the customer, the sites and the terms of future sales', async () => {
  const expires_at = new Date('2090-03-01T12:00:00Z');
  expect(await storedLicense(sidecar, 'ACME-main')).toMatchObject({
    status: 'active',
    order_ref: 'fluentcart:70',
    order_line_id: null,
    order_id: 70,
    subscription_id: 5,
    provisioning: 'done',
    entitlement_expires_at: expires_at,
    email: 'zoe@example.com',
    first_name: 'Zoë',
    user_id: 44,
  });
  expect(await storedLicense(sidecar, 'ACME-refunded')).toMatchObject({ entitlement_status: 'cancelled' });
  expect(await storedLicense(sidecar, 'ACME-life')).toMatchObject({ order_ref: null });
  expect(await storedSites(sidecar, 'ACME-main')).toMatchObject([
    { address: 'buyer.example', is_local: 0, product_version: '1.9.0', server_version: '8.2' },
    { address: 'dev.to', is_local: 1, activation_hash: 'free-hash' },
    { address: 'second.example/shop', is_local: 0 },
  ]);
  const sold = await sidecar.issue(10, { variation_id: 16 });
  expect(sold).toMatchObject({ license_key: expect.stringMatching(/^ACME-/), limit: 0, expiration_date: null });
  expect((await sidecar.api('GET', '/v1/products/12')).status).toBe(404);
});

test('a repeat changes nothing, and takes up mended and added rows', async () => {
  const tables = ['license', 'sites', 'entitlement', 'products', 'releases', 'key_records', 'audit_log'];
  const state = () => Promise.all(tables.map((name) => checksums(sidecar, `wp_gh_${name}`)));
  const before = await state();
  expect((await runImport()).stdout).toContain('Licences: 0 new, 0 updated, 5 unchanged\nSites added: 0');
  expect(await state()).toEqual(before);

  await sql`delete from wp_fct_licenses where id = 6`.execute(sidecar.db);
  await edit('ACME-orphan', { product_id: 10 });
  await edit('ACME-odd', { status: 'active' });
  await addSite(2, 'third.example', 'third-hash', { last_update_date: '2026-07-01 12:00:00' });
  expect(await runImport()).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('2 new, 1 updated, 4 unchanged'),
  });
  expect((await storedSites(sidecar, 'ACME-main')).at(-1)).toMatchObject({
    activation_hash: 'third-hash',
    last_seen_at: new Date('2026-07-01T10:00:00Z'),
  });
  expect(await readSetting(sidecar.db, 'fluentcart_imported_through')).toBe('8');
});

test('what was withdrawn here stays withdrawn', async () => {
  const ids = {};
  for (const key of ['disabled', 'regenerated', 'deleted', 'moved']) {
    ids[key] = await addLicense(key);
    await addSite(ids[key], 'buyer.example', `hash-of-${key}`);
  }
  await runImport();
  await admin('disabled', 'update_status', { status: 'disabled' });
  await admin('regenerated', 'regenerate-key');
  await admin('deleted', 'delete', undefined, 'DELETE');
  await site('moved').deactivate();
  await addSite(ids.regenerated, 'late.example', 'late-hash');
  await edit('disabled', { status: 'expired' });
  await edit('deleted', { license_key: 'deleted-and-rekeyed' });

  expect((await runImport()).stdout).toMatch(/0 new, 0 updated, 9 unchanged, 2 left out.*\nSites added: 0/);
  for (const key of ['disabled', 'regenerated', 'deleted', 'deleted-and-rekeyed', 'moved']) {
    expect((await site(key).check()).body.status, key).toBe('invalid');
  }
});

test('a change in the source is followed, unless the same thing was changed here', async () => {
  for (const key of ['renewed', 'refunded', 'contested', 'rekeyed'])
    await addSite(await addLicense(key), 'buyer.example', `hash-of-${key}`);
  await runImport();
  await edit('renewed', { expiration_date: '2091-03-01 12:00:00', limit: 5, variation_id: 16 });
  await sql`update wp_fct_license_activations set activation_hash = 'anew' where activation_hash = 'hash-of-renewed'`.execute(
    sidecar.db,
  );
  await edit('refunded', { status: 'disabled' });
  await edit('rekeyed', { license_key: 'the-new-key' });
  await admin('contested', 'update_limit', { limit: 9 });
  await edit('contested', { limit: 3, expiration_date: null });
  await sql`delete from wp_fct_license_activations where activation_hash = 'hash-of-contested'`.execute(sidecar.db);

  const { stdout, stderr } = await runImport();
  expect(stdout).toContain('0 new, 4 updated');
  expect(stderr).toContain('activation_limit has changed both in the source and here');
  expect(stderr).toContain('buyer.example is no longer active in the source');
  const renewal = new Date('2091-03-01T12:00:00Z');
  expect(await storedLicense(sidecar, 'renewed')).toMatchObject({
    expires_at: renewal,
    entitlement_expires_at: renewal,
    activation_limit: 5,
    variation_id: 16,
  });
  expect(await storedSites(sidecar, 'renewed')).toMatchObject([{ activation_hash: 'anew' }]);
  expect(await storedLicense(sidecar, 'refunded')).toMatchObject({
    status: 'disabled',
    entitlement_status: 'cancelled',
  });
  expect(await storedLicense(sidecar, 'contested')).toMatchObject({
    activation_limit: 9,
    expires_at: null,
    activation_count: 1,
  });
  expect((await site('the-new-key').check()).body.status).toBe('valid');
  expect(await storedLicense(sidecar, 'rekeyed')).toBeUndefined();

  await admin('refunded', 'update_status', { status: 'active' });
  expect((await runImport()).stdout).toContain('0 new, 0 updated');
});

test("a product follows the source's new version until one is released here, and keeps settings made here", async () => {
  async function releaseInSource(version) {
    await writeFile(join(filesDir, 'acme.zip'), await pluginZip('acme-forms', version));
    const meta_value = JSON.stringify({ ...SETTINGS, version, prefix: `V${version}-` });
    await sidecar.db.updateTable('wp_fct_product_meta').set({ meta_value }).where('id', '=', 1).execute();
    await runImport();
    return (await sidecar.succeed('GET', settingsPath(10))).settings;
  }
  expect(await releaseInSource('2.1.0')).toMatchObject({ version: '2.1.0', prefix: 'V2.1.0-' });
  expect((await site('ACME-main').version()).body).toMatchObject({
    new_version: '2.1.0',
    package: expect.stringContaining('fct_package'),
  });

  await sidecar.succeed('POST', '/v1/products/10/releases', await pluginZip('acme-forms', '3.0.0'));
  await sidecar.enableLicensing(10, { version: '3.0.0', prefix: 'OURS-' });
  expect(await releaseInSource('2.2.0')).toMatchObject({ version: '3.0.0', prefix: 'OURS-' });
});

test("an account that only typed a customer's address is not made their user", async () => {
  await sql`create table wp_usermeta (umeta_id serial, user_id bigint, meta_key text)`.execute(sidecar.db);
  await insert('usermeta', { user_id: 50, meta_key: 'gatehouse_email_unproven' });
  for (const id of [50, 51]) {
    await insert('fct_customers', { id, user_id: id, email: `guest${id}@example.com` });
    await addLicense(`guest-${id}`, { customer_id: id });
  }
  await runImport();
  expect([await storedLicense(sidecar, 'guest-50'), await storedLicense(sidecar, 'guest-51')]).toMatchObject([
    { email: 'guest50@example.com', user_id: null },
    { user_id: 51 },
  ]);
});
