import { invalidField } from '../../platform/errors.ts';
import type { Fields } from '../license-calls/index.ts';

const MAX_PRODUCTS = 100;

const isObject = (value: unknown): value is Fields => typeof value === 'object' && value !== null;

/**
 * The requests in `products`, by the caller's names for them, from JSON or from form fields like
 * `products[my-plugin][item_id]`. Undefined when the call is for one product.
 */
export function readBatch(fields: Fields): Map<string, Fields> | undefined {
  const { products, url, php_version, wp_version } = fields;
  const ofSite = { url, php_version, wp_version };
  const batch = new Map<string, Fields>();
  for (const [name, entry] of isObject(products) ? Object.entries(products) : []) {
    batch.set(name, { ...ofSite, ...(isObject(entry) && entry) });
  }
  for (const [field, value] of Object.entries(fields)) {
    const [, name, parameter] = /^products\[([^\]]+)\]\[([a-z][a-z_]*)\]$/.exec(field) ?? [];
    if (name && parameter) batch.set(name, Object.assign(batch.get(name) ?? { ...ofSite }, { [parameter]: value }));
  }
  if (batch.size > MAX_PRODUCTS) throw invalidField('products', `must have at most ${MAX_PRODUCTS} items`);
  return batch.size > 0 ? batch : undefined;
}

/** As PHP encodes it: an array with the keys 0, 1, 2 and so on is a list. */
export const batchAnswer = (entries: Array<readonly [string, object]>): object =>
  entries.every(([name], index) => name === String(index))
    ? entries.map(([, answer]) => answer)
    : Object.fromEntries(entries);
