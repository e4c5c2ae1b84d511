import type { Layout } from './headings.ts';

/** Each field is found under its own name, or else under the first of these that the file has. */
const OTHER_NAMES = {
  license_key: ['key', 'serial key', 'serial number', 'serial', 'license code', 'license'],
  status: ['license status', 'lic status'],
  suspended: [],
  product_id: ['download id', 'item id'],
  product_title: ['product name', 'product', 'download', 'item name'],
  variation_id: ['price id'],
  variation_title: ['variation'],
  email: ['customer email', 'user email', 'owner email', 'billing email', 'email address'],
  first_name: ['customer first name', 'billing first name'],
  last_name: ['customer last name', 'billing last name'],
  customer_name: ['full name'],
  activation_limit: [
    'limit',
    'activations limit',
    'times activated max',
    'max machines',
    'max activations',
    'max allowed domains',
    'site limit',
    'seats',
  ],
  expires_at: [
    'expiration date',
    'expiry date',
    'expiration',
    'expiry',
    'expires',
    'expire date',
    'date expiry',
    'valid until',
  ],
  created_at: ['created date', 'date created', 'created', 'purchase date', 'order date'],
  store: [],
  order_id: ['payment id', 'order'],
  subscription_id: [],
  site_url: ['activated urls', 'site urls', 'sites', 'site', 'urls', 'domains', 'domain', 'registered domains'],
  activation_hash: [],
  is_staging: ['is local'],
  server_version: [],
  platform_version: [],
  product_version: ['last update version'],
  activated_at: [],
  last_seen_at: [],
} satisfies Record<string, string[]>;

export type Field = keyof typeof OTHER_NAMES;
export const FIELDS = Object.keys(OTHER_NAMES) as Field[];

export const LICENSE_LAYOUT: Layout<Field> = {
  otherNames: OTHER_NAMES,
  suffices: (columns) => columns.has('license_key'),
  lacking: 'No heading in the file names the licence keys. Say which does: --column license_key=HEADING',
};
