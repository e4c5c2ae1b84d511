import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';

/** A delivery captured from WooCommerce, signed with `sample-secret`. */
export const captured = (name) =>
  JSON.parse(readFileSync(new URL(`../fixtures/woocommerce/${name}.json`, import.meta.url), 'utf8'));

const PAID = JSON.parse(captured('2-paid').body);
let lastOrderId = 1000;

/** The captured paid order under a new id, with one line per given item. */
export function paidOrder(items, fields = {}) {
  const line_items = items.map((item, index) => ({ ...PAID.line_items[0], id: index + 1, ...item }));
  return { ...PAID, id: ++lastOrderId, line_items, ...fields };
}

export function signed(order, secret) {
  const body = typeof order === 'string' ? order : JSON.stringify(order);
  const signature = createHmac('sha256', secret).update(body).digest('base64');
  return { body, headers: { ...captured('2-paid').headers, 'X-WC-Webhook-Signature': signature } };
}

/** A line that a renewal or upgrade link put in WooCommerce's cart. */
export const linkedLine = (kind, license, fields = {}) => ({
  product_id: license.product_id,
  variation_id: license.variation_id,
  meta_data: [{ id: 1, key: `_gatehouse_${kind}`, value: license.entitlement_code }],
  ...fields,
});

export const termsOf = (variation_id, activation_limit, unit = 'year', value = 1) => ({
  variation_id,
  activation_limit,
  validity: { unit, value },
});

/** Variations 1 to 4: one site or five for a year, five for two years, and any number for life. */
export const TIERS = {
  variations: ['Solo', 'Team', 'Team for two years', 'Lifetime'].map((title, index) => ({ id: index + 1, title })),
  settings: { variations: [termsOf(1, 1), termsOf(2, 5), termsOf(3, 5, 'year', 2), termsOf(4, 0, 'lifetime')] },
};
