import { createHmac } from 'node:crypto';
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { systemClock } from '../../platform/clock.ts';
import { SetupError } from '../../platform/errors.ts';
import type { Processes } from '../local/processes.ts';
import { installBuyerSite, useSamplePlugin } from './buyer-site.ts';
import { SAMPLE_PRODUCT_ID } from './sample-data.ts';
import type { Demo } from './start-demo.ts';

const MAIL_LIMIT_MS = 30_000;

/** Signs and sends an order as WooCommerce does, and returns the answer's status. */
async function deliverOrder({ info }: Demo, status: 'completed' | 'refunded'): Promise<number> {
  const now = systemClock.now().toISOString().slice(0, 19);
  const body = JSON.stringify({
    id: 1001,
    status,
    currency: 'USD',
    total: '49.00',
    billing: { email: 'buyer@example.com' },
    date_paid_gmt: now,
    date_modified_gmt: now,
    line_items: [
      { id: 1, name: 'Sample Plugin', product_id: SAMPLE_PRODUCT_ID, variation_id: 1, quantity: 1, total: '49.00' },
    ],
  });
  const signature = createHmac('sha256', info.webhook_secrets.woocommerce).update(body).digest('base64');
  const headers = {
    'Content-Type': 'application/json',
    'X-WC-Webhook-Topic': 'order.updated',
    'X-WC-Webhook-Signature': signature,
  };
  return (
    await fetch(`${info.wordpress_url}/wp-json/gatehouse/v1/webhooks/woocommerce`, { method: 'POST', headers, body })
  ).status;
}

async function keyInMail(mailDir: string): Promise<string> {
  for (const deadline = performance.now() + MAIL_LIMIT_MS; performance.now() < deadline; await sleep(100)) {
    for (const name of await readdir(mailDir)) {
      const key = /^[\da-f]{32}(?=\r?$)/m.exec(await readFile(join(mailDir, name), 'utf8').catch(() => ''))?.[0];
      if (key) return key;
    }
  }
  throw new SetupError('No mail with a key arrived.');
}

/** Acts out a sale from payment to refund, and prints what really came back at each step. */
export async function runTour(processes: Processes, store: Demo, dir: string): Promise<void> {
  const step = (title: string) => console.log(`\n${title}`);
  const show = (result: string) => console.log(`   ${result}`);

  step('1. WooCommerce reports a paid order by signed webhook.');
  show(`The store answers ${await deliverOrder(store, 'completed')}.`);
  const key = await keyInMail(store.site.mailDir);
  show(`The buyer is mailed the key ${key}.`);

  step("2. The buyer's own WordPress, running Sample Plugin 1.0.0, activates the key.");
  const site = await installBuyerSite(processes, store, join(dir, 'buyer'));
  const plugin = await useSamplePlugin(site, store.site.url, dir);
  show(`The store says: ${(await plugin.activate(key)).status}.`);

  step('3. It checks for updates.');
  const update = await plugin.checkForUpdate();
  if (!update?.package) throw new SetupError('The store offered no update.');
  show(`It is offered ${update.new_version}, with a signed link.`);

  step("4. WordPress's own upgrader installs it.");
  const { version, errors } = await plugin.installUpdate();
  if (errors.length > 0) throw new SetupError(errors.join(' '));
  show(`The site now runs ${version}.`);

  step('5. The order is refunded.');
  show(`The store answers ${await deliverOrder(store, 'refunded')}.`);
  const download = await fetch(update.package);
  show(`The same link now gives ${download.status}: ${await download.text()}`);
}
