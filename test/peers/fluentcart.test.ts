import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { installBuyerSite } from '../../sidecar/cli/demo/buyer-site.ts';
import { SAMPLE_SITE } from '../../sidecar/cli/demo/sample-data.ts';
import { readFolder, zipFiles } from '../../sidecar/cli/files.ts';
import { DEMO_FILES } from '../../sidecar/cli/local/local-site.ts';
import { http, settingsPath } from '../support/client.ts';
import { scratchDir } from '../support/scratch.ts';
import { runPhp, useStore } from '../support/store.ts';
import { pluginHeader } from '../support/zips.ts';

const {
  GATEHOUSE_TEST_WORDPRESS_DIR: wordpressSource,
  GATEHOUSE_TEST_FLUENTCART_DIR: fluentCart,
  GATEHOUSE_TEST_UPDATER_DIR: updaterExample,
} = process.env;

describe.skipIf(!wordpressSource || !fluentCart)('beside FluentCart', () => {
  const store = useStore({ wordpressSource, plugins: [fluentCart] });

  test('licence calls and settings are ours, and its other actions and routes stay its own', async () => {
    const get = (path) => http('GET', store.site.url + path, { headers: store.asAdmin });
    expect((await store.asSite(store.info.sample, SAMPLE_SITE).check()).body.status).toBe('valid');
    expect((await get(settingsPath(store.info.sample.product_id))).body.settings.version).toBe('1.1.0');

    await store.addSiteCode(`add_action('fluent_cart_action_greet', fn () => wp_send_json(['by' => 'FluentCart']));`);
    expect((await get('/?fluent-cart=greet')).body).toEqual({ by: 'FluentCart' });
    expect((await get('/wp-json/fluent-cart/v2/products')).body).toHaveProperty('products');
    const forSubscriber = `wp_set_current_user(wp_create_user('sub', 'x')); return rest_do_request('/fluent-cart/v2/licensing/licenses')->get_status();`;
    expect(await store.php(forSubscriber)).toBe(403);

    await store.php(`deactivate_plugins('gatehouse/gatehouse.php');`);
    expect((await get('/?fluent-cart=check_license')).status).toBe(503);
  });
});

describe.skipIf(!updaterExample)("FluentCart's own licence client", () => {
  const store = useStore({ wordpressSource });

  async function pluginFiles(version, productId) {
    const registration = `require_once __DIR__ . '/updater/FluentLicensing.php';
      (new FluentUpdater\\FluentLicensing())->register([
        'version' => '${version}', 'item_id' => ${productId}, 'basename' => plugin_basename(__FILE__), 'api_url' => '${store.site.url}/',
      ]);`;
    const updater = Object.entries(await readFolder(join(updaterExample, 'updater')));
    return {
      'my-plugin/my-plugin.php': pluginHeader(version) + registration,
      ...Object.fromEntries(updater.map(([name, contents]) => [`my-plugin/${name}`, contents])),
    };
  }

  test('activates, updates, keeps its key through an outage, and learns of a revocation', async () => {
    const id = 77;
    await store.addLicensedProduct({ id, zip: await zipFiles(await pluginFiles('1.1.0', id)) });
    const license = await store.issue(id);
    const buyer = await installBuyerSite(store.processes, store, join(store.dir, 'buyer'));
    await buyer.addPlugin(join(scratchDir(await pluginFiles('1.0.0', id)), 'my-plugin'));
    const client = (call) => runPhp(buyer, `return FluentUpdater\\FluentLicensing::getInstance()->${call};`);
    const script = (name) => buyer.runScript(join(DEMO_FILES, 'scripts', name), { plugin: 'my-plugin/my-plugin.php' });

    expect(await client(`activate('wrong')`)).toHaveProperty('errors');
    expect(await client(`activate('${license.license_key}')`)).toMatchObject({
      status: 'valid',
      expires: license.expiration_date,
    });
    expect(await script('check-for-update.php')).toMatchObject({ new_version: '1.1.0' });
    expect(await script('install-update.php')).toEqual({ version: '1.1.0', is_active: true, errors: [] });
    expect(await readFile(join(buyer.wordpressDir, 'wp-content/plugins/my-plugin/my-plugin.php'), 'utf8')).toContain(
      "'1.1.0'",
    );

    await store.sidecar.stop();
    await client('getStatus(true)');
    expect(await client('getStatus()')).toMatchObject({ status: 'valid', license_key: license.license_key });
    await store.restartSidecar();

    await store.succeed('POST', `/v1/entitlements/${license.entitlement_code}/cancel`);
    expect(await client('getStatus(true)')).toMatchObject({ status: 'invalid' });
    expect(await client('deactivate()')).toMatchObject({ status: 'deactivated' });
  });
});
