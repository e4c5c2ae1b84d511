import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { SetupError } from '../../platform/errors.ts';
import { zipFiles } from '../files.ts';
import { DEMO_FILES } from '../local/local-site.ts';

// Far above the ids that WooCommerce will give to products made in the demo.
export const SAMPLE_PRODUCT_ID = 900_001;
export const SAMPLE_SITE = 'https://example.com';
export const SAMPLE_MAIN_FILE = 'sample-plugin/sample-plugin.php';

const VARIATIONS = [
  { id: 1, title: 'Single site', activation_limit: 1, unit: 'year' },
  { id: 2, title: 'Five sites', activation_limit: 5, unit: 'year' },
  { id: 3, title: 'Unlimited, for life', activation_limit: 0, unit: 'lifetime' },
];

const PRICES = [
  { variation_id: 1, amount: 4900, interval: 'year' },
  { variation_id: 3, amount: 29900 },
];

export function samplePluginSource(version: string, storeUrl: string): string {
  return readFileSync(join(DEMO_FILES, SAMPLE_MAIN_FILE), 'utf8')
    .replace('Version: 1.0.0', `Version: ${version}`)
    .replace('https://store.example', storeUrl);
}

export const senderTo =
  (sidecarUrl: string, apiKey: string) => async (method: string, path: string, body?: object, key?: string) => {
    const response = await fetch(sidecarUrl + path, {
      method,
      headers: { Authorization: `Bearer ${apiKey}`, ...(key && { 'Idempotency-Key': key }) },
      body: body instanceof Buffer ? body : JSON.stringify(body),
    });
    const text = await response.text();
    if (!response.ok) throw new SetupError(`Adding sample data failed at ${method} ${path}: ${text}`);
    return JSON.parse(text);
  };

/** Sets up a product, a release, prices, a licence and wallet assets as a seller would: through the API. Safe to repeat. */
export async function addSampleData(sidecarUrl: string, apiKey: string, storeUrl: string) {
  const send = senderTo(sidecarUrl, apiKey);
  const product_id = SAMPLE_PRODUCT_ID;
  await send('PUT', `/v1/products/${product_id}`, {
    title: 'Sample Plugin',
    slug: 'sample-plugin',
    class: 'PLG',
    description: 'A plugin that takes its updates from this store.',
    variations: VARIATIONS.map(({ id, title }) => ({ id, title })),
  });
  const zip = await zipFiles({ [SAMPLE_MAIN_FILE]: samplePluginSource('1.1.0', storeUrl) });
  await send('POST', `/v1/products/${product_id}/releases`, zip);
  await send('POST', `/wp-json/fluent-cart/v2/licensing/products/${product_id}/settings`, {
    settings: {
      enabled: 'yes',
      version: '1.1.0',
      changelog: '<h4>1.1.0</h4><p>The first update.</p>',
      variations: VARIATIONS.map(({ id, activation_limit, unit }) => ({
        variation_id: id,
        activation_limit,
        validity: { unit },
      })),
    },
  });

  for (const asset of ['POINTS', 'USD']) await send('PUT', `/v1/assets/${asset}`, { precision: 2 });

  for (const price of PRICES)
    await send('POST', '/v1/prices', { ...price, product_id, currency: 'USD' }, `sample-price-${price.variation_id}`);

  const purchase = { product_id, variation_id: 2 };
  const { license_key } = (await send('POST', '/v1/licenses', { ...purchase, email: 'sample@example.com' }, 'sample'))
    .data;
  await send('POST', '/?fluent-cart=activate_license', { license_key, item_id: product_id, site_url: SAMPLE_SITE });
  return { ...purchase, license_key: String(license_key) };
}

/** A line for each checkout link of the sample product. They are asked for each time, since the store's port can change. */
export async function sampleCheckoutLinks(sidecarUrl: string, apiKey: string): Promise<string[]> {
  const headers = { Authorization: `Bearer ${apiKey}` };
  const response = await fetch(`${sidecarUrl}/v1/prices?product_id=${SAMPLE_PRODUCT_ID}`, { headers });
  const prices: Array<{ title: string; checkout_url: string }> = JSON.parse(await response.text()).data ?? [];
  return prices.map(({ title, checkout_url }) => `${checkout_url}  ${title}`);
}
