import { beforeAll, expect, test } from 'vitest';
import { http } from '../support/client.ts';
import { paidOrder, signed } from '../support/orders.ts';
import { useStore } from '../support/store.ts';

const store = useStore({ basePath: '/my/shop', tablePrefix: 'Shop7_' });

beforeAll(() => store.php(`update_option('blogname', "Zoë's Plugins & Co");`));

test.each([
  ['pretty', '/%postname%/', (route) => `/wp-json${route}`],
  ['plain', '', (route) => `/?rest_route=${route}`],
  ['index.php', '/index.php/%postname%/', (route) => `/index.php/wp-json${route}`],
])(
  'a site in a subfolder, with its own table prefix and %s permalinks, sells and delivers',
  async (name, structure, restPath) => {
    await store.php(
      `$GLOBALS['wp_rewrite']->set_permalink_structure($input['structure']); delete_option('rewrite_rules');`,
      { structure },
    );
    const rest = (method, route, options) => http(method, store.site.url + restPath(route), options);
    const { id } = await store.addLicensedProduct();
    const email = `${name}@example.com`;
    const order = paidOrder([{ product_id: id }], {
      billing: { email },
      date_paid_gmt: new Date().toISOString().slice(0, 19),
    });

    expect(
      (await rest('POST', '/gatehouse/v1/webhooks/woocommerce', signed(order, store.info.webhook_secrets.woocommerce)))
        .status,
    ).toBe(200);
    await expect
      .poll(() => store.mailTo(email))
      .toMatchObject([{ text: expect.stringContaining("Zoë's Plugins & Co") }]);
    expect(
      (await rest('GET', `/fluent-cart/v2/licensing/products/${id}/settings`, { headers: store.asAdmin })).body.settings
        .enabled,
    ).toBe('yes');

    const site = store.asSite((await store.entitlementsOf(order))[0].licenses[0]);
    expect((await site.activate()).body.status).toBe('valid');
    const download = await fetch((await site.version()).body.package);
    expect([download.status, download.url]).toEqual([200, expect.stringContaining('/my/shop/?fluent-cart=')]);
  },
);
