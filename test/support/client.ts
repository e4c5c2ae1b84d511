import { expect } from 'vitest';
import { signed } from './orders.ts';
import { pluginZip } from './zips.ts';

/** Objects are sent as JSON; everything else as it is. */
export async function http(method, url, { body, headers = {} } = {}) {
  const isJson = body?.constructor === Object;
  const response = await fetch(url, {
    method,
    redirect: 'manual',
    headers: { ...(isJson && { 'Content-Type': 'application/json' }), ...headers },
    body: isJson ? JSON.stringify(body) : body,
  });
  const bytes = Buffer.from(await response.arrayBuffer());
  const isJsonAnswer = response.headers.get('content-type')?.includes('json') && bytes.length > 0;
  return {
    status: response.status,
    headers: response.headers,
    bytes,
    body: isJsonAnswer ? JSON.parse(bytes) : undefined,
  };
}

export const settingsPath = (id) => `/wp-json/fluent-cart/v2/licensing/products/${id}/settings`;

export const licensesPath = (rest = '') => `/wp-json/fluent-cart/v2/licensing/licenses${rest}`;

let lastProductId = 5000;

/** What a seller, a store and a buyer's site each do, against the API at `apiUrl` and the store at `storeUrl`. */
export function createClient({ apiUrl, storeUrl, apiKey, webhookSecret }) {
  const api = (method, path, body, headers) =>
    http(method, apiUrl + path, { body, headers: { Authorization: `Bearer ${apiKey}`, ...headers } });

  async function succeed(method, path, body) {
    const answer = await api(method, path, body);
    expect(answer.status, JSON.stringify(answer.body)).toBeLessThan(300);
    return answer.body.data ?? answer.body;
  }

  async function addProduct({ id = ++lastProductId, ...fields } = {}) {
    return succeed('PUT', `/v1/products/${id}`, { title: 'My Plugin', slug: 'my-plugin', class: 'PLG', ...fields });
  }

  const enableLicensing = (id, settings) =>
    succeed('POST', settingsPath(id), { settings: { enabled: 'yes', version: '1.1.0', variations: [], ...settings } });

  async function addLicensedProduct({ settings, zip, ...fields } = {}) {
    const product = await addProduct(fields);
    await succeed('POST', `/v1/products/${product.id}/releases`, zip ?? (await pluginZip(product.slug, '1.1.0')));
    await enableLicensing(product.id, settings);
    return product;
  }

  const call = (action, parameters) =>
    http('POST', `${storeUrl}/?fluent-cart=${action}`, { body: new URLSearchParams(parameters) });

  /** The calls that a site holding this licence makes. */
  function asSite({ license_key, product_id }, site_url = 'https://buyer.example') {
    const parameters = { license_key, item_id: product_id, site_url };
    return {
      parameters,
      activate: (more) => call('activate_license', { ...parameters, ...more }),
      check: (more) => call('check_license', { ...parameters, ...more }),
      deactivate: (more) => call('deactivate_license', { ...parameters, ...more }),
      version: (more) => call('get_license_version', { ...parameters, ...more }),
    };
  }

  return {
    api,
    succeed,
    addProduct,
    enableLicensing,
    addLicensedProduct,
    call,
    asSite,
    issue: (product_id, fields) =>
      succeed('POST', '/v1/licenses', { product_id, email: 'owner@example.com', ...fields }),
    deliver: (order) => http('POST', `${apiUrl}/v1/webhooks/woocommerce`, signed(order, webhookSecret)),
    entitlementsOf: ({ id }) => succeed('GET', `/v1/entitlements?order=woocommerce:${id}`),
  };
}
