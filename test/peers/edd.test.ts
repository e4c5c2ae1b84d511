import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { installBuyerSite } from '../../sidecar/cli/demo/buyer-site.ts';
import { zipFiles } from '../../sidecar/cli/files.ts';
import { DEMO_FILES } from '../../sidecar/cli/local/local-site.ts';
import { scratchDir } from '../support/scratch.ts';
import { runPhp, useStore } from '../support/store.ts';
import { pluginHeader } from '../support/zips.ts';

const {
  GATEHOUSE_TEST_WORDPRESS_DIR: wordpressSource,
  GATEHOUSE_TEST_EDD_UPDATER_FILE: updaterFile,
  GATEHOUSE_TEST_EDD_SDK_DIR: sdkDir,
} = process.env;

describe.skipIf(!updaterFile || !sdkDir)("EDD's own clients", () => {
  const store = useStore({ wordpressSource });

  /** Both are still built with the id that the product had in EDD. */
  function pluginFiles(slug, version, oldId) {
    const options = `['version' => '${version}', 'item_id' => ${oldId}, 'license' => get_option('edd_key'), 'author' => 'Shop', 'file' => __FILE__]`;
    const registration = {
      classic: `require __DIR__ . '/updater.php'; new EDD_SL_Plugin_Updater('${store.site.url}', __FILE__, ${options});`,
      sdk: `require '${sdkDir}/vendor/autoload.php'; new EasyDigitalDownloads\\Updater\\Updaters\\Plugin('${store.site.url}', ${options});`,
    };
    return {
      [`${slug}/${slug}.php`]: pluginHeader(version) + registration[slug],
      [`${slug}/updater.php`]: readFileSync(updaterFile),
      [`${slug}/CHANGELOG.md`]: `## ${version}\n- Größe`,
    };
  }

  async function migrated(slug) {
    const oldId = await store.php(`return wp_insert_post(['post_type' => 'download', 'post_title' => 'Old ${slug}']);`);
    await store.php(`update_post_meta(${oldId}, '_fcart_migrated_id', ${oldId + 700});`);
    const zip = await zipFiles(pluginFiles(slug, '1.1.0', oldId));
    const { id } = await store.addLicensedProduct({ id: oldId + 700, slug, zip });
    const license = await store.issue(id);
    const buyer = await installBuyerSite(store.processes, store, join(store.dir, slug));
    await runPhp(buyer, `update_option('edd_key', '${license.license_key}');`);
    await buyer.addPlugin(join(scratchDir(pluginFiles(slug, '1.0.0', oldId)), slug));
    const script = (name) => buyer.runScript(join(DEMO_FILES, 'scripts', name), { plugin: `${slug}/${slug}.php` });
    return { oldId, license, buyer, script };
  }

  const UPDATED = { version: '1.1.0', is_active: true, errors: [] };

  test('EDD_SL_Plugin_Updater shows the changelog and installs updates, also from a link stored before the move', async () => {
    const { oldId, license, buyer, script } = await migrated('classic');
    expect(await script('check-for-update.php')).toMatchObject({ new_version: '1.1.0', slug: 'classic' });
    const details = `require_once ABSPATH . 'wp-admin/includes/plugin-install.php'; return plugins_api('plugin_information', ['slug' => 'classic']);`;
    expect((await runPhp(buyer, details)).sections.changelog).toBe('<h4>1.1.0</h4><ul><li>Größe</li></ul>');
    expect(await script('install-update.php')).toEqual(UPDATED);

    const token = btoa(`1700000000:${license.license_key}:${oldId}:hash:${buyer.url.replaceAll(':', '@')}:0`);
    const fetchOld = `require_once ABSPATH . 'wp-admin/includes/file.php';
      $path = download_url('${store.site.url}/edd-sl/package_download/${token}');
      return is_string($path) && unlink($path) ? basename($path) : $path;`;
    expect(await runPhp(buyer, fetchOld)).toBe('classic-1.1.0.zip');
  });

  test('the SDK activates, updates, takes an outage for no answer, and learns of a revocation', async () => {
    const { oldId, license, buyer, script } = await migrated('sdk');
    const ask = (action) =>
      runPhp(
        buyer,
        `delete_option('eddsdk_failed_request_' . md5('${store.site.url}'));
        return (new EasyDigitalDownloads\\Updater\\Requests\\API('${store.site.url}'))
          ->make_request(['edd_action' => '${action}', 'license' => get_option('edd_key'), 'item_id' => ${oldId}]);`,
      );
    expect(await ask('activate_license')).toMatchObject({ success: true, license: 'valid', item_id: oldId });
    expect(await script('check-for-update.php')).toMatchObject({ new_version: '1.1.0' });
    expect(await script('install-update.php')).toEqual(UPDATED);

    await store.sidecar.stop();
    expect(await ask('check_license')).toBe(false);
    await store.restartSidecar();
    await store.succeed('POST', `/v1/entitlements/${license.entitlement_code}/cancel`);
    await expect
      .poll(() => ask('check_license'), { timeout: 15_000 })
      .toMatchObject({ success: true, license: 'disabled' });
  });
});
