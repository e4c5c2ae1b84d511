import { join } from 'node:path';
import { expect, test } from 'vitest';
import { http } from '../support/client.ts';
import { GATEHOUSE, startServe } from '../support/commands.ts';
import { useSidecar } from '../support/sidecar.ts';
import { basicAuth, useStore } from '../support/store.ts';

const upstream = useSidecar();
const store = useStore();

test("an administrator, and nobody else, manages the site's own key through WordPress", async () => {
  const product = await upstream.addLicensedProduct();
  const { license_key } = await upstream.issue(product.id);
  const env = {
    GATEHOUSE_DATABASE_URL: store.info.database_url,
    GATEHOUSE_STORAGE_DIR: join(store.dir, 'releases'),
    GATEHOUSE_PORT: '0',
    GATEHOUSE_UPSTREAM_URL: upstream.url,
    GATEHOUSE_UPSTREAM_ITEM_ID: String(product.id),
  };
  const configured = await startServe(GATEHOUSE, [], { env });
  await store.addSiteCode(`define('GATEHOUSE_SIDECAR_URL', '${configured.url}');`);
  const password = await store.php(`
    $id = wp_insert_user(['user_login' => 'editor', 'user_pass' => wp_generate_password(), 'role' => 'editor']);
    get_userdata($id)->add_cap('licenses/manage');
    return WP_Application_Passwords::create_new_application_password($id, ['name' => 'Test'])[0];`);

  for (const end of ['/', '']) {
    const url = `${store.site.url}/wp-json/fluent-cart/v2/settings/license${end}`;
    const send = (method, body, headers = store.asAdmin) => http(method, url, { body, headers });
    expect((await send('POST', { license_key: 'wrong' })).body).toEqual({
      code: 'license_not_found',
      message: 'License not found',
      data: { status: 422 },
    });
    expect((await send('POST', { license_key })).body).toMatchObject({ status: 'valid', license_key });
    for (const method of ['GET', 'POST', 'DELETE']) {
      expect((await send(method, undefined, {})).status).toBe(401);
      expect((await send(method, undefined, basicAuth('editor', password))).status).toBe(403);
    }
    expect((await send('GET')).body).toMatchObject({ status: 'valid', license_key });
    expect((await send('DELETE')).body.status).toBe('deactivated');
  }
});
