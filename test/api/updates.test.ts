import { createHash, randomBytes } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { zipFiles } from '../../sidecar/cli/files.ts';
import { sha256 } from '../../sidecar/platform/crypto.ts';
import { http, settingsPath } from '../support/client.ts';
import { useSidecar } from '../support/sidecar.ts';
import { pluginHeader, pluginZip } from '../support/zips.ts';

const sidecar = useSidecar({ now: '2025-06-15T10:30:00Z' });
const get = (link) => http('GET', sidecar.local(link));
const refusal = (error_type, message) => ({ status: 422, body: { success: false, error_type, message } });
const BAD_TOKEN = refusal('invalid_package_data', 'Invalid package data');
const NO_FILE = refusal('downloadable_file_not_found', 'No downloadable file found for this product');

async function licensedSite(product) {
  const license = await sidecar.issue((await sidecar.addLicensedProduct(product)).id);
  const site = sidecar.asSite(license);
  return { license, site, link: (await site.version()).body.package };
}

describe('get_license_version', () => {
  test('answers with every documented field, and the stricter of each requirement', async () => {
    const zip = await zipFiles({
      'my-plugin/my-plugin.php': pluginHeader('1.3.0', ' * Requires PHP: 8.1\n * Requires at least: 5.0\n'),
      'my-plugin/readme.txt': '=== My Plugin ===\r\nTested up to: 7.1\r\n',
    });
    const wp = {
      banner_url: 'https://example.com/banner.png',
      icon_url: 'https://example.com/icon.png',
      required_php: '7.4',
      required_wp: '5.6',
    };
    const changelog = '<h4>1.3.0</h4><ul><li>New feature</li></ul>';
    const page = 'https://example.com/my-plugin';
    const settings = { version: '1.3.0', wp, changelog };
    const { site, link } = await licensedSite({ url: page, description: 'Product description here', zip, settings });

    expect(link).toMatch(/^https:\/\/store\.example\/\?fluent-cart=download_license_package&fct_package=[\w.-]+$/);
    const valid = (await site.version()).body;
    expect(valid).toEqual({
      success: true,
      new_version: '1.3.0',
      stable_version: '1.3.0',
      name: 'My Plugin',
      slug: 'my-plugin',
      url: page,
      last_updated: '2025-06-15 10:30:00',
      homepage: page,
      package: link,
      download_link: link,
      trunk: link,
      package_sha256: expect.stringMatching(/^[\da-f]{64}$/),
      license_status: 'valid',
      requires: '5.6',
      requires_php: '8.1',
      tested: '7.1',
      sections: { description: 'Product description here', changelog },
      banners: { low: wp.banner_url, high: wp.banner_url },
      icons: { '2x': wp.icon_url, '1x': wp.icon_url },
    });

    const otherKey = (await licensedSite()).license.license_key;
    const withoutLinks = {
      package: '',
      download_link: '',
      trunk: '',
      package_sha256: '',
      license_status: 'invalid',
      license_message: 'Invalid License Key',
    };
    for (const license_key of ['', 'unknown', otherKey]) {
      expect((await site.version({ license_key })).body).toEqual({ ...valid, ...withoutLinks });
    }
  });

  test('takes an activation hash in place of the key, and points to the readme when there is one', async () => {
    const { site } = await licensedSite({ settings: { wp: { readme_url: 'https://example.com/changelog' } } });
    const { activation_hash } = (await site.activate()).body;
    const { body } = await site.version({ license_key: '', site_url: '', activation_hash });
    expect(body).toMatchObject({ license_status: 'valid', url: 'https://example.com/changelog' });
    expect((await get(body.package)).status).toBe(302);
  });

  test('refuses with the documented types and messages', async () => {
    const version = (item_id) => sidecar.call('get_license_version', { item_id });
    expect(await version(404)).toMatchObject(refusal('product_not_found', 'Product not found'));
    const { id } = await sidecar.addProduct();
    expect(await version(id)).toMatchObject(
      refusal('license_settings_not_found', 'License settings not found for this product'),
    );
    await sidecar.succeed('POST', settingsPath(id), { settings: { enabled: 'no', variations: [] } });
    expect(await version(id)).toMatchObject(refusal('license_not_enabled', 'License is not enabled for this product'));
  });
});

describe('download_license_package', () => {
  test("redirects within the store to the product's file, with what WordPress needs to verify it", async () => {
    const zip = await pluginZip('my-plugin', '1.1.0', { 'my-plugin/big.bin': randomBytes(3_000_000) });
    const redirect = await get((await licensedSite({ zip })).link);
    expect(redirect.status).toBe(302);
    expect(redirect.headers.get('location')).toMatch(/^https:\/\/store\.example\//);

    const file = await get(redirect.headers.get('location'));
    expect(file.bytes.equals(zip)).toBe(true);
    expect(Object.fromEntries(file.headers)).toMatchObject({
      'content-type': 'application/zip',
      'content-disposition': 'attachment; filename=my-plugin-1.1.0.zip',
      'content-md5': createHash('md5').update(zip).digest('base64'),
      'cache-control': 'no-store',
    });
  });

  test('has no key in its link, and refuses a link that is altered, unsigned or missing its token', async () => {
    const [{ license, link }, other] = [await licensedSite(), await licensedSite()];
    const [base, token] = link.split('fct_package=');
    const [claims, signature] = token.split('.');
    expect(link).not.toContain(license.license_key);

    const forgeries = [
      '',
      `${other.link.split('fct_package=')[1].split('.')[0]}.${signature}`,
      claims,
      `${claims}.`,
      `${token}.`,
      encodeURIComponent(btoa(`${license.license_key}::buyer.example:${license.product_id}:9999999999`)),
    ];
    for (const forged of forgeries) expect(await get(`${base}fct_package=${forged}`)).toMatchObject(BAD_TOKEN);
    expect(await get(`${base}fct_file=${token}`)).toMatchObject(BAD_TOKEN);
  });

  test('checks the licence again at both steps', async () => {
    const { license, link } = await licensedSite();
    const file = (await get(link)).headers.get('location');
    await sidecar.succeed('POST', `/v1/entitlements/${license.entitlement_code}/cancel`);
    for (const url of [link, file])
      expect(await get(url)).toMatchObject(refusal('expired_license', 'This license key is not valid'));
  });

  test('says when the offered version has no file', async () => {
    expect(await get((await licensedSite({ settings: { version: '2.0.0' } })).link)).toMatchObject(NO_FILE);
  });

  test('says when storage has lost the file, until it is uploaded again', async () => {
    const zip = await pluginZip('my-plugin', '1.1.0', { 'my-plugin/lost.txt': 'lost' });
    const { license, link } = await licensedSite({ zip });
    const file = (await get(link)).headers.get('location');
    await rm(join(sidecar.config.storageDir, sha256(zip)));
    expect(await get(file)).toMatchObject(NO_FILE);
    await sidecar.succeed('POST', `/v1/products/${license.product_id}/releases`, zip);
    expect((await get(file)).status).toBe(200);
  });
});
