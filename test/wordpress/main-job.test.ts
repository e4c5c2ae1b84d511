import { join } from 'node:path';
import { expect, test } from 'vitest';
import { installBuyerSite, useSamplePlugin } from '../../sidecar/cli/demo/buyer-site.ts';
import { http } from '../support/client.ts';
import { paidOrder, signed } from '../support/orders.ts';
import { runPhp, useStore } from '../support/store.ts';

const store = useStore();

test('a paid order becomes a licence, a second site updates with it, and a refund ends the downloads', async () => {
  const { wordpress_url, webhook_secrets, sample } = store.info;
  const order = paidOrder([{ product_id: sample.product_id, variation_id: 1 }], {
    date_paid_gmt: new Date().toISOString().slice(0, 19),
  });
  const deliver = (fields) =>
    http(
      'POST',
      `${wordpress_url}/wp-json/gatehouse/v1/webhooks/woocommerce`,
      signed({ ...order, ...fields }, webhook_secrets.woocommerce),
    );

  expect((await deliver()).status).toBe(200);
  await expect.poll(() => store.mailTo('buyer@example.com')).toHaveLength(1);
  const [mail] = await store.mailTo('buyer@example.com');
  expect(mail).toMatchObject({
    subject: 'Your licence key for Sample Plugin',
    text: expect.stringContaining('Hello Zoë,'),
  });
  const [key] = /[\da-f]{32}/.exec(mail.text);
  expect(await store.entitlementsOf(order)).toMatchObject([
    { code: expect.stringMatching(/^PLG-\d{10}$/), licenses: [{ license_key: key }] },
  ]);

  const buyer = await installBuyerSite(store.processes, store, join(store.dir, 'buyer'));
  const plugin = await useSamplePlugin(buyer, wordpress_url, store.dir);
  expect(await plugin.checkForUpdate()).toMatchObject({ new_version: '1.1.0', package: '' });
  expect(await plugin.activate(key)).toMatchObject({ status: 'valid' });
  const update = await plugin.checkForUpdate();
  expect(update).toMatchObject({ new_version: '1.1.0', package: expect.stringContaining(wordpress_url) });
  expect(await plugin.installUpdate()).toEqual({ version: '1.1.0', is_active: true, errors: [] });
  expect(await plugin.checkForUpdate()).toBeNull();

  // The site goes back a version and holds a fresh link when the refund comes.
  await useSamplePlugin(buyer, wordpress_url, store.dir);
  expect((await plugin.checkForUpdate()).package).not.toBe('');
  expect((await deliver({ status: 'refunded' })).status).toBe(200);

  const download = 'return download_url($input["url"])->get_error_data();';
  expect(await runPhp(buyer, download, { url: update.package })).toMatchObject({
    code: 422,
    body: expect.stringContaining('expired_license'),
  });
  expect(await plugin.installUpdate()).toMatchObject({ version: '1.0.0', errors: [expect.any(String)] });
  expect(await plugin.activate(key)).toMatchObject({ error_type: 'license_not_active' });
});
