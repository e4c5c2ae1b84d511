import { emailAddress, wholeNumber } from '../../../../shared/schemas.ts';
import type { Product } from '../../../modules/catalog/index.ts';
import {
  type ImportedLicense,
  type ImportedSite,
  type ImportRow,
  importedKey,
  MAX_ACTIVATION_LIMIT,
  parseSiteAddress,
} from '../../../modules/licensing/index.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { badRow, badValue, checked, quoted, rowOrError } from '../row-errors.ts';
import type { WallClock } from '../wall-time.ts';
import { dateOf, idOf, type Row, rowsWhere, selectFrom, textOf } from './tables.ts';

const PAGE_SIZE = 1000;

const STATUSES = new Map<string, ImportedLicense['status']>([
  ['active', 'usable'],
  ['inactive', 'usable'],
  ['expired', 'expired'],
  ['disabled', 'disabled'],
]);
const activationLimit = wholeNumber(0, MAX_ACTIVATION_LIMIT);

export const LICENSE_PLACE = 'fct_licenses ';

// The plugin marks the accounts whose email address was only typed in.
const EMAIL_UNPROVEN = 'gatehouse_email_unproven';

interface Store {
  products: Map<number | undefined, Product>;
  clock: WallClock;
}

interface Related {
  customer: Row | undefined;
  activations: Array<{ activation: Row; site: Row | undefined }>;
}

function readCustomer(
  customer: Row | undefined,
  unproven: Set<unknown>,
  warnings: string[],
): ImportedLicense['customer'] {
  if (!customer) return undefined;
  const email = emailAddress.safeParse(customer.email).data;
  if (!email)
    warnings.push(`The customer's email ${quoted(customer.email)} is not an address, so the licence has no customer.`);
  const [firstName, lastName] = [textOf(customer.first_name), textOf(customer.last_name)];
  // FluentCart ties a customer to any account that has their address.
  const userId = unproven.has(idOf(customer.user_id)) ? undefined : idOf(customer.user_id);
  return email ? { email, firstName, lastName, userId } : undefined;
}

// Newest first: a site that activated under two spellings holds the later hash.
function readSites({ activations }: Related, clock: WallClock, warnings: string[]): ImportedSite[] {
  const version = (value: unknown) => textOf(value).slice(0, 100);
  return activations.toReversed().flatMap(({ activation, site: row }) => {
    if ((textOf(activation.status) || 'active') !== 'active') return [];
    const site = parseSiteAddress(textOf(row?.site_url));
    if (!site) {
      warnings.push(
        `Activation ${activation.id} is left out: ${quoted(textOf(row?.site_url))} is not a site's address.`,
      );
      return [];
    }
    const lastUpdate = dateOf(activation.last_update_date);
    return {
      site,
      hash: textOf(activation.activation_hash).slice(0, 99),
      isStaging: ['1', 'yes'].includes(textOf(activation.is_local)),
      server_version: version(row?.server_version),
      platform_version: version(row?.platform_version),
      product_version: version(activation.last_update_version),
      // The one date that FluentCart keeps in the store's own time.
      last_seen_at: lastUpdate ? clock(lastUpdate.getTime()) : null,
      created_at: dateOf(activation.created_at),
    };
  });
}

function readLicense(
  place: string,
  row: Row,
  related: Related,
  { products, clock }: Store,
  unproven: Set<unknown>,
): ImportRow {
  const key = checked(importedKey, textOf(row.license_key), 'license_key');
  const product = products.get(idOf(row.product_id));
  if (!product) {
    throw badRow(`Product ${row.product_id} is missing. Add it with PUT /v1/products/{id}, and import again.`);
  }
  const status = STATUSES.get(textOf(row.status).toLowerCase());
  if (!status) throw badValue('status', row.status, `is not one of ${[...STATUSES.keys()].join(', ')}`);

  const warnings: string[] = [];
  const [order_id, expires_at = null] = [idOf(row.order_id), dateOf(row.expiration_date)];
  if (row.expiration_date && !expires_at) warnings.push('expiration_date is not a date, so the licence is for life.');
  const license = {
    origin: `fluentcart:${row.id}`,
    product,
    variation_id: idOf(row.variation_id) ?? 0,
    status,
    activation_limit: checked(activationLimit, row.limit || 0, 'limit'),
    expires_at,
    created_at: dateOf(row.created_at),
    customer: readCustomer(related.customer, unproven, warnings),
    order_id,
    order_ref: order_id ? `fluentcart:${order_id}` : undefined,
    subscription_id: idOf(row.subscription_id),
  };
  return { place, key, license, sites: readSites(related, clock, warnings), warnings };
}

async function readRelated(db: Db, licenses: Row[]): Promise<Map<unknown, Related>> {
  const column = (rows: Row[], name: string) => rows.flatMap((row) => idOf(row[name]) ?? []);
  const byId = (rows: Row[]) => new Map(rows.map((row) => [idOf(row.id), row]));
  const activations = await rowsWhere(db, 'wp_fct_license_activations', 'license_id', column(licenses, 'id'));
  const sites = byId(await rowsWhere(db, 'wp_fct_license_sites', 'id', column(activations, 'site_id')));
  const customers = byId(await rowsWhere(db, 'wp_fct_customers', 'id', column(licenses, 'customer_id')));

  const related = new Map<unknown, Related>(
    licenses.map((row) => [idOf(row.id), { customer: customers.get(idOf(row.customer_id)), activations: [] }]),
  );
  for (const activation of activations) {
    related
      .get(idOf(activation.license_id))
      ?.activations.push({ activation, site: sites.get(idOf(activation.site_id)) });
  }
  return related;
}

export async function* readLicenses(db: Db, store: Store, lastId: number): AsyncGenerator<ImportRow> {
  const licenses = selectFrom(db, 'wp_fct_licenses')
    .selectAll()
    .where('id', '<=', lastId)
    .orderBy('id')
    .limit(PAGE_SIZE);
  const marks = await rowsWhere(db, 'wp_usermeta', 'meta_key', [EMAIL_UNPROVEN]);
  const unproven = new Set(marks.map(({ user_id }) => idOf(user_id)));
  for (let afterId: unknown = 0; afterId !== undefined; ) {
    const page: Row[] = await licenses.where('id', '>', afterId).execute();
    const related = await readRelated(db, page);
    for (const row of page) {
      const place = LICENSE_PLACE + row.id;
      yield rowOrError(place, () => readLicense(place, row, related.get(idOf(row.id)) as Related, store, unproven));
    }
    afterId = page.at(-1)?.id;
  }
}
