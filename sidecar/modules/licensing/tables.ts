import type { Generated, Selectable } from 'kysely';
import { createTable, type Migrations } from '../../platform/database/migrate.ts';

interface LicenseTable {
  id: Generated<number>;
  license_key: string;
  entitlement_id: number;
  product_id: number;
  variation_id: number;
  customer_id: number | null;
  /** The store's id for the order. */
  order_id: number | null;
  /** The store's id for the subscription that renews it. */
  subscription_id: number | null;
  /** `inactive` is valid but without sites. `expired` is an admin's mark; the date expires a licence without it. */
  status: 'active' | 'inactive' | 'expired' | 'disabled';
  /** 1 while its entitlement is suspended, or was ended before its date. It then counts as expired. */
  is_held: Generated<number>;
  /** In place of the store-wide grace period. */
  grace_days: number | null;
  /** It stays valid until then, because its biller is still collecting. */
  carried_until: Date | null;
  /** 0 means any number of sites. */
  activation_limit: number;
  /** Staging sites are not counted. */
  activation_count: number;
  expires_at: Date | null;
  created_at: Date;
  updated_at: Date;
}

export type License = Selectable<LicenseTable>;

declare module '../../platform/database/tables.ts' {
  interface Tables {
    gh_licenses: LicenseTable;
    gh_license_settings: { product_id: number; settings: string; key_pool: string; updated_at: Date };
    gh_sites: {
      id: Generated<number>;
      address: string;
      created_at: Date;
    };
    gh_activations: {
      id: Generated<number>;
      license_id: number;
      site_id: number;
      activation_hash: string;
      is_local: number;
      /** What the site last said of its PHP, its WordPress and its copy of the product. */
      server_version: Generated<string>;
      platform_version: Generated<string>;
      product_version: Generated<string>;
      last_seen_at: Date | null;
      created_at: Date;
    };
  }
}

const DEFINITIONS = {
  // People retype keys, so their case does not matter.
  gh_licenses: `id bigint unsigned auto_increment primary key,
    license_key varchar(192) collate utf8mb4_general_ci not null unique,
    entitlement_id bigint unsigned not null,
    product_id bigint unsigned not null,
    variation_id bigint unsigned not null,
    customer_id bigint unsigned null,
    order_id bigint unsigned null,
    subscription_id bigint unsigned null,
    status varchar(16) not null,
    is_held boolean not null default 0,
    carried_until datetime(3) null,
    grace_days smallint unsigned null,
    activation_limit int unsigned not null,
    activation_count int unsigned not null,
    expires_at datetime(3) null,
    created_at datetime(3) not null,
    updated_at datetime(3) not null,
    unique key once (entitlement_id, product_id),
    key by_order (order_id),
    key by_subscription (subscription_id),
    key by_customer (customer_id),
    key by_product (product_id)`,
  gh_license_settings: `product_id bigint unsigned primary key,
    settings mediumtext not null,
    key_pool mediumtext not null,
    updated_at datetime(3) not null`,
  gh_sites: `id bigint unsigned auto_increment primary key,
    address varchar(500) not null unique,
    created_at datetime(3) not null`,
  gh_activations: `id bigint unsigned auto_increment primary key,
    license_id bigint unsigned not null,
    site_id bigint unsigned not null,
    activation_hash varchar(99) not null unique,
    is_local boolean not null,
    server_version varchar(100) not null default '',
    platform_version varchar(100) not null default '',
    product_version varchar(100) not null default '',
    last_seen_at datetime(3) null,
    created_at datetime(3) not null,
    unique key once (license_id, site_id),
    key by_site (site_id)`,
};

export const licensingMigrations: Migrations = {
  '0006_licensing': async (db) => {
    for (const [name, definition] of Object.entries(DEFINITIONS)) await createTable(db, name, definition);
  },
};
