import { join } from 'node:path';
import { sql } from 'kysely';
import { importCsv } from '../../sidecar/adapters/imports/index.ts';
import { formatDatabaseUrl } from '../../sidecar/platform/config/database-url.ts';
import { GATEHOUSE, run } from './commands.ts';
import { scratchDir } from './scratch.ts';

export const csvFile = (contents) => join(scratchDir({ 'licenses.csv': contents }), 'licenses.csv');

/** Runs the real command on the sidecar's database. */
export const gatehouse = ({ config }, ...args) =>
  run(GATEHOUSE, args, { env: { GATEHOUSE_DATABASE_URL: formatDatabaseUrl(config.database) } });

/** Imports without starting a process, and gives the totals with each problem as a line of text. */
export async function importText({ data }, contents, { isDryRun = false, ...options } = {}) {
  const problems = [];
  const report = ({ place, level, message }) => problems.push(`${place}: ${level}: ${message}`);
  const all = { columns: {}, defaults: {}, productMap: {}, ...options };
  const totals = await importCsv({ data, isDryRun, report, progress() {} }, csvFile(contents), all, () => {});
  return { ...totals, problems };
}

export const storedLicense = ({ db }, key) =>
  db
    .selectFrom('gh_licenses')
    .innerJoin('gh_entitlements', 'gh_entitlements.id', 'entitlement_id')
    .leftJoin('gh_customers', 'gh_customers.id', 'gh_licenses.customer_id')
    .selectAll('gh_licenses')
    .select(['order_ref', 'order_line_id', 'provisioning', 'email', 'first_name', 'last_name', 'user_id'])
    .select(['gh_entitlements.status as entitlement_status', 'gh_entitlements.expires_at as entitlement_expires_at'])
    .where('license_key', '=', key)
    .executeTakeFirst();

export const storedSites = ({ db }, key) =>
  db
    .selectFrom('gh_activations')
    .innerJoin('gh_sites', 'gh_sites.id', 'site_id')
    .innerJoin('gh_licenses', 'gh_licenses.id', 'license_id')
    .selectAll('gh_activations')
    .select('address')
    .where('license_key', '=', key)
    .orderBy('address')
    .execute();

/** Changes whenever a row does, in any table whose name starts like this. */
export async function checksums({ db }, start) {
  const { rows } = await sql`show tables like ${`${start}%`}`.execute(db);
  const tables = rows.map((row) => sql.id(Object.values(row)[0]));
  return (await sql`checksum table ${sql.join(tables)}`.execute(db)).rows;
}

/** FluentCart Pro is not public, so its three tables are made from the columns that its documentation lists. */
export const PRO_TABLES = [
  `create table wp_fct_licenses (id bigint unsigned auto_increment primary key, status varchar(45) default 'active',
    \`limit\` int default 1, activation_count int default 0, license_key varchar(192), product_id bigint unsigned,
    variation_id bigint unsigned, order_id bigint unsigned, parent_id bigint unsigned, customer_id bigint unsigned,
    subscription_id bigint unsigned, expiration_date datetime, config json, created_at datetime, updated_at datetime)`,
  `create table wp_fct_license_sites (id bigint unsigned auto_increment primary key, site_url varchar(192),
    server_version varchar(45), platform_version varchar(45), other json, created_at datetime, updated_at datetime)`,
  `create table wp_fct_license_activations (id bigint unsigned auto_increment primary key, site_id bigint unsigned,
    license_id bigint unsigned, status varchar(45) default 'active', is_local tinyint(1) default 0,
    activation_hash varchar(99), last_update_version varchar(45), last_update_date datetime, created_at datetime)`,
];
