import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { http } from '../support/client.ts';
import { GATEHOUSE, run } from '../support/commands.ts';
import { PRO_TABLES } from '../support/imports.ts';
import { useStore } from '../support/store.ts';
import { pluginZip } from '../support/zips.ts';

const { GATEHOUSE_TEST_WORDPRESS_DIR: wordpressSource, GATEHOUSE_TEST_FLUENTCART_DIR: fluentCart } = process.env;

const NOTICE = 'gatehouse import fluentcart --wordpress';

// FluentCart's own models write everything but Pro's three tables.
const FILL_STORE = `global $wpdb;
  foreach (json_decode(base64_decode('${btoa(JSON.stringify(PRO_TABLES))}')) as $statement) $wpdb->query($statement);
  $product = wp_insert_post(['post_type' => 'fluent-products', 'post_title' => 'Acme Forms Pro', 'post_status' => 'publish']);
  $variation = FluentCart\\App\\Models\\ProductVariation::query()->create(['post_id' => $product, 'variation_title' => 'Five sites']);
  $download = FluentCart\\App\\Models\\ProductDownload::query()->create([
    'post_id' => $product, 'product_variation_id' => [], 'download_identifier' => 'd1', 'driver' => 'local',
    'file_name' => 'acme.zip', 'file_path' => 'acme.zip',
  ]);
  $model = FluentCart\\App\\Models\\Product::query()->find($product);
  $model->updateProductMeta('license_settings', [
    'enabled' => 'yes', 'version' => '2.0.0', 'global_update_file' => $download->id, 'wp' => ['is_wp' => 'yes'],
    'variations' => [$variation->id => ['variation_id' => $variation->id, 'activation_limit' => 5, 'validity' => ['unit' => 'year', 'value' => 1]]],
  ]);
  $model->updateProductMeta('_fluent_sl_changelog', '<p>Faster "forms" – é</p>');
  $customer = FluentCart\\App\\Models\\Customer::query()->create(['email' => 'moved@example.com', 'first_name' => 'Zoë', 'user_id' => 1]);
  $wpdb->insert('wp_fct_licenses', [
    'license_key' => 'moved-key', 'limit' => 5, 'product_id' => $product, 'variation_id' => $variation->id,
    'customer_id' => $customer->id, 'order_id' => 70,
  ]);
  $wpdb->insert('wp_fct_license_sites', ['site_url' => 'buyer.example']);
  $wpdb->insert('wp_fct_license_activations', ['license_id' => 1, 'site_id' => 1, 'activation_hash' => 'moved-hash']);
  return [
    'product_id' => $product, 'variation_id' => (int) $variation->id,
    'file' => (new FluentCart\\App\\Services\\FileSystem\\Drivers\\Local\\LocalDriver())->getFilePath('acme.zip'),
  ];`;

describe.skipIf(!wordpressSource || !fluentCart)("importing from FluentCart's real tables", () => {
  const store = useStore({ wordpressSource, plugins: [fluentCart] });

  test('the admin is asked to import, and afterwards an installed plugin checks and downloads through WordPress', async () => {
    const { product_id, variation_id, file } = await store.php(FILL_STORE);
    const zip = await pluginZip('acme-forms', '2.0.0');
    await mkdir(join(file, '..'), { recursive: true });
    await writeFile(file, zip);
    expect(await store.adminNotices()).toContain(NOTICE);

    const result = await run(GATEHOUSE, ['import', 'fluentcart', '--wordpress', store.site.wordpressDir]);
    expect(result, result.stderr).toMatchObject({ status: 0, stdout: expect.stringContaining('warnings: 0') });
    expect(await store.adminNotices()).not.toContain(NOTICE);

    const site = store.asSite({ license_key: 'moved-key', product_id });
    expect((await site.check({ activation_hash: 'moved-hash' })).body).toMatchObject({
      status: 'valid',
      activation_hash: 'moved-hash',
      product_title: 'Acme Forms Pro',
      variation_id,
      variation_title: 'Five sites',
    });
    const offer = (await site.version()).body;
    expect(offer).toMatchObject({
      new_version: '2.0.0',
      slug: 'acme-forms',
      sections: { changelog: '<p>Faster "forms" – é</p>' },
    });
    expect(Buffer.from(await (await fetch(offer.package)).arrayBuffer())).toEqual(zip);
    const exported = await http('GET', `${store.site.url}/wp-json/gatehouse/v1/exports/licenses`, {
      headers: store.asAdmin,
    });
    expect(exported.bytes).toEqual((await store.api('GET', '/v1/exports/licenses')).bytes);
    expect(String(exported.bytes)).toMatch(/moved-key,.*Zoë.*moved-hash/);
    await store.settle();
    expect(await store.mailTo('moved@example.com')).toEqual([]);

    await store.php(`$GLOBALS['wpdb']->insert('wp_fct_licenses', ['license_key' => 'sold-later']);`);
    expect(await store.adminNotices()).toContain(NOTICE);
  });
});
