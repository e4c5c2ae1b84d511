import { emailAddress, text } from '../../../../shared/schemas.ts';
import type { ImportedLicense, ImportedSite, ImportRow } from '../../../modules/licensing/index.ts';
import { badRow, badValue, checked } from '../row-errors.ts';
import type { Field } from './columns.ts';
import type { DateRules } from './dates.ts';
import type { ProductMatcher } from './match-products.ts';
import type { Table } from './read-table.ts';
import { unmark } from './spreadsheet-text.ts';
import {
  isNull,
  isUnknown,
  readExpiry,
  readFlag,
  readLimit,
  readNumber,
  readOptionalDate,
  readSecret,
  readSiteAddresses,
  readStatus,
  withoutZeroFraction,
} from './values.ts';

export interface RowRules {
  table: Table<Field>;
  defaults: Partial<Record<Field, string>>;
  dates: DateRules;
  matchProduct: ProductMatcher;
  /** License Manager for WooCommerce lists unsold keys too, and calls them active. */
  listsStock: boolean;
}

/** A field's text, or '' when it has none. */
type Cells = (field: Field) => string;

const TERMS: Field[] = ['status', 'activation_limit', 'expires_at'];
const LICENSE_FIELDS: Field[] = [...TERMS, 'product_id', 'product_title', 'variation_id', 'email', 'order_id'];

export const STORE_NAME = /^[a-z][a-z\d_-]{0,31}$/;

const [name, version] = [text(255), text(100)];

function readCustomer(cell: Cells): ImportedLicense['customer'] {
  if (cell('email') === '') return undefined;
  const email = emailAddress.safeParse(cell('email').replace(/^mailto:|^.*<(?=.*>$)|>$/gi, '')).data;
  if (!email) throw badValue('email', cell('email'), 'is not an email address');
  const [first = '', ...rest] = cell('customer_name').split(/\s+/);
  const hasParts = cell('first_name') + cell('last_name') !== '';
  return {
    email,
    firstName: checked(name, hasParts ? cell('first_name') : first, 'first_name'),
    lastName: checked(name, hasParts ? cell('last_name') : rest.join(' '), 'last_name'),
  };
}

// Without the store's name, an id could be taken for that of an unrelated order or subscription here.
function readPurchase(cell: Cells) {
  const [store, order] = [cell('store').toLowerCase(), withoutZeroFraction(cell('order_id').replace(/^#/, ''))];
  const order_id = /^[1-9]\d{0,14}$/.test(order) ? Number(order) : undefined;
  if (store === '') return { order_id };
  if (!STORE_NAME.test(store)) throw badValue('store', store, 'must be a name like woocommerce or fluentcart');
  if (!/^[\w.:-]{0,64}$/.test(order)) throw badValue('order_id', order, "is not an order's id");
  const subscription_id = readNumber('subscription_id', cell('subscription_id') || '0') || undefined;
  return { order_id, order_ref: ['', '0'].includes(order) ? undefined : `${store}:${order}`, subscription_id };
}

function readLicense(cell: Cells, { dates, matchProduct, listsStock }: RowRules): ImportedLicense {
  if (listsStock && /^(in)?active$/i.test(cell('status')) && !Number(cell('order_id'))) {
    throw badRow(
      "The key is unsold stock. Put it in the product's license_keys setting, or change its status to sold.",
    );
  }
  const status = readStatus(cell('status'));
  return {
    ...matchProduct({
      id: withoutZeroFraction(cell('product_id')),
      title: cell('product_title'),
      variationId: withoutZeroFraction(cell('variation_id')),
      variationTitle: cell('variation_title'),
    }),
    status: readFlag('suspended', cell('suspended')) ? 'disabled' : status,
    activation_limit: readLimit(cell('activation_limit')),
    expires_at: readExpiry(cell('expires_at'), dates),
    created_at: readOptionalDate('created_at', cell('created_at'), dates),
    customer: readCustomer(cell),
    ...readPurchase(cell),
  };
}

function readSites(cell: Cells, rawHashes: string, dates: DateRules): ImportedSite[] {
  const sites = readSiteAddresses(cell('site_url'));
  const parts = sites.length === 1 ? [rawHashes] : rawHashes.split(/[\s,;|]+/);
  const hashes = parts.filter(Boolean).map((hash) => readSecret('activation_hash', hash));
  if (hashes.length > 0 && hashes.length !== sites.length)
    throw badRow('activation_hash must have one hash for each site.');
  if (hashes.some((hash) => hash.length > 99)) throw badRow('activation_hash must be at most 99 characters.');
  return sites.map((site, index) => ({
    site,
    hash: hashes[index] ?? '',
    isStaging: readFlag('is_staging', cell('is_staging')),
    server_version: checked(version, cell('server_version'), 'server_version'),
    platform_version: checked(version, cell('platform_version'), 'platform_version'),
    product_version: checked(version, cell('product_version'), 'product_version'),
    last_seen_at: readOptionalDate('last_seen_at', cell('last_seen_at'), dates) ?? null,
    created_at: readOptionalDate('activated_at', cell('activated_at'), dates),
  }));
}

export function readRow(place: string, cells: string[], rules: RowRules): ImportRow {
  const { headings, columns } = rules.table;
  function raw(field: Field): string {
    const value = cells[columns.get(field) ?? -1] ?? '';
    // Null and Na are also people's names.
    if (field.endsWith('_name')) return value;
    // An unknown limit or expiry is not the same as none.
    return isNull(value) || (isUnknown(value) && !TERMS.includes(field)) ? '' : value;
  }
  const cell: Cells = (field) => unmark(raw(field)) || (rules.defaults[field] ?? '');

  if (cells.slice(headings.length).some(Boolean)) {
    throw badRow(
      `The row has ${cells.length} cells under ${headings.length} headings. A cell with a delimiter needs quotes.`,
    );
  }
  const key = readSecret('license_key', raw('license_key'));
  // It would otherwise become a key that anyone could guess.
  if (/^((grand |sub)?totals?|sum|count):?$/i.test(key)) throw badRow('The row is a total, not a licence.');
  const sites = readSites(cell, raw('activation_hash'), rules.dates);
  const licenseColumns = LICENSE_FIELDS.filter((field) => columns.has(field));
  if (sites.length > 0 && licenseColumns.length > 1 && licenseColumns.every((field) => raw(field) === '')) {
    return { place, key, sites, warnings: [] };
  }
  // An empty limit or expiry means unlimited or for life, which a row that was cut short must not get.
  const missing = TERMS.find((field) => (columns.get(field) ?? -1) >= cells.length);
  if (missing) throw badRow(`The row ends before its ${missing}.`);
  return { place, key, license: readLicense(cell, rules), sites, warnings: [] };
}
