import type { Generated, Selectable } from 'kysely';
import type { CouponTerms } from '../../../shared/pricing/index.ts';
import { createTable, type Migrations } from '../../platform/database/migrate.ts';
import type { Tables } from '../../platform/database/tables.ts';

export type Coupon = Selectable<Tables['gh_coupons']>;
export type StoredRate = Selectable<Tables['gh_tax_rates']>;

declare module '../../platform/database/tables.ts' {
  interface Tables {
    gh_list_prices: { product_id: number; variation_id: number; currency: string; unit_price: string };
    gh_tax_rates: {
      id: Generated<number>;
      name: string;
      percent: string;
      /** Without one, the rate applies only where it is named. */
      country: string | null;
      state: string | null;
      is_active: number;
    };
    gh_coupons: {
      id: Generated<number>;
      code: string;
      percent: string | null;
      amount: string | null;
      currency: string | null;
      duration: CouponTerms['duration'];
      periods: number | null;
      /** JSON. */
      product_ids: string;
      minimum_subtotal: string | null;
      max_redemptions: number | null;
      max_per_customer: number | null;
      starts_at: Date | null;
      expires_at: Date | null;
      is_active: number;
      created_at: Date;
    };
    /** The holder is like `quote:3` or `cart:8`. */
    gh_coupon_redemptions: { coupon_id: number; holder: string; customer_id: number; created_at: Date };
    /** A calculation's result, frozen for a quote, an order or an invoice. Both columns are JSON. */
    gh_price_sheets: { id: Generated<number>; totals: string; coupons: string };
    gh_line_items: {
      id: Generated<number>;
      sheet_id: number;
      kind: 'line' | 'fee' | 'shipping';
      cloned_from: number | null;
      /** JSON. */
      item: string;
    };
    gh_billing_entities: {
      id: string;
      name: string;
      address: string;
      tax_id: string;
      email: string;
      /** Printed at the foot of its documents. */
      notes: string;
    };
  }
}

export const pricingMigrations: Migrations = {
  '0041_pricing': async (db) => {
    await createTable(
      db,
      'gh_list_prices',
      `product_id bigint unsigned not null,
      variation_id bigint unsigned not null,
      currency char(3) not null,
      unit_price varchar(32) not null,
      primary key (product_id, variation_id, currency)`,
    );
    await createTable(
      db,
      'gh_tax_rates',
      `id bigint unsigned auto_increment primary key,
      name varchar(100) not null,
      percent varchar(16) not null,
      country char(2) null,
      state varchar(192) null,
      is_active boolean not null,
      key by_country (country)`,
    );
    await createTable(
      db,
      'gh_coupons',
      `id bigint unsigned auto_increment primary key,
      code varchar(191) not null unique,
      percent varchar(16) null,
      amount varchar(32) null,
      currency char(3) null,
      duration varchar(16) not null,
      periods int unsigned null,
      product_ids text not null,
      minimum_subtotal varchar(32) null,
      max_redemptions int unsigned null,
      max_per_customer int unsigned null,
      starts_at datetime(3) null,
      expires_at datetime(3) null,
      is_active boolean not null,
      created_at datetime(3) not null`,
    );
    await createTable(
      db,
      'gh_coupon_redemptions',
      `coupon_id bigint unsigned not null,
      holder varchar(40) not null,
      customer_id bigint unsigned not null,
      created_at datetime(3) not null,
      primary key (coupon_id, holder),
      key by_holder (holder),
      key by_customer (coupon_id, customer_id)`,
    );
    await createTable(
      db,
      'gh_price_sheets',
      `id bigint unsigned auto_increment primary key,
      totals mediumtext not null,
      coupons mediumtext not null`,
    );
    await createTable(
      db,
      'gh_line_items',
      `id bigint unsigned auto_increment primary key,
      sheet_id bigint unsigned not null,
      kind varchar(16) not null,
      cloned_from bigint unsigned null,
      item mediumtext not null,
      key by_sheet (sheet_id)`,
    );
    await createTable(
      db,
      'gh_billing_entities',
      `id varchar(40) primary key,
      name varchar(255) not null,
      address text not null,
      tax_id varchar(64) not null,
      email varchar(254) not null,
      notes text not null`,
    );
  },
};
