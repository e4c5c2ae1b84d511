import { type ExportedLicense, type ExportFilter, exportLicenses } from '../../../modules/licensing/index.ts';
import type { Db } from '../../../platform/database/tables.ts';
import type { Field } from './columns.ts';
import { type Cell, csvLines, ExactText } from './spreadsheet-text.ts';

type Activation = ExportedLicense['activations'][number];

const exact = (text = '') => new ExactText(text);

const COLUMNS = {
  license_key: (license) => exact(license.license_key),
  status: (license) => license.status,
  product_id: (license) => license.product_id,
  product_title: (license) => license.product_title,
  variation_id: (license) => license.variation_id,
  variation_title: (license) => license.variation_title,
  email: (license) => license.customer?.email,
  first_name: (license) => license.customer?.first_name,
  last_name: (license) => license.customer?.last_name,
  activation_limit: (license) => license.activation_limit || 'unlimited',
  expires_at: (license) => license.expires_at ?? 'lifetime',
  created_at: (license) => license.created_at,
  store: (license) => license.order_ref?.split(':')[0],
  order_id: (license) => license.order_ref?.replace(/^[^:]*:/, '') ?? license.order_id,
  subscription_id: (license) => license.subscription_id,
  site_url: (_, site) => site?.address,
  activation_hash: (_, site) => exact(site?.activation_hash),
  is_staging: (_, site) => site && (site.is_local ? 'yes' : 'no'),
  server_version: (_, site) => exact(site?.server_version),
  platform_version: (_, site) => exact(site?.platform_version),
  product_version: (_, site) => exact(site?.product_version),
  activated_at: (_, site) => site?.created_at,
  last_seen_at: (_, site) => site?.last_seen_at,
} satisfies Partial<Record<Field, (license: ExportedLicense, site?: Activation) => Cell>>;

function rowsOf(license: ExportedLicense): Cell[][] {
  const sites = license.activations.length > 0 ? license.activations : [undefined];
  return sites.map((site) => Object.values(COLUMNS).map((cell) => cell(license, site)));
}

/** A row for each site, and one for a licence that has none. */
export async function* licensesAsCsv(db: Db, filter: ExportFilter): AsyncGenerator<string> {
  let header = csvLines([Object.keys(COLUMNS)], { isFirst: true });
  for await (const page of exportLicenses(db, filter)) {
    yield header + csvLines(page.flatMap(rowsOf));
    header = '';
  }
}
