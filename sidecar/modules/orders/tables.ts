import type { Generated, Selectable } from 'kysely';
import type { Period } from '../../../shared/calendar.ts';
import { addColumn, createTable, type Migrations } from '../../platform/database/migrate.ts';
import type { Tables } from '../../platform/database/tables.ts';
import type { ContinuationKind } from './snapshot.ts';

export type StoredOrder = Selectable<Tables['gh_orders']>;
export type StoredLine = Selectable<Tables['gh_order_lines']>;

declare module '../../platform/database/tables.ts' {
  interface Tables {
    gh_orders: {
      id: Generated<number>;
      ref: string;
      fingerprint: string | null;
      customer_id: number | null;
      organization_id: number | null;
      store_user_id: number | null;
      billing_entity: string | null;
      currency: string;
      total: MoneyColumn;
      /** The most that the store or the gateway has reported, so that a refund which both report counts once. */
      refunded_total: MoneyColumn;
      paid_at: Date | null;
      paid_seen_at: Date | null;
      cancelled_seen_at: Date | null;
      refunded_seen_at: Date | null;
      /** The time of the newest snapshot from which the buyer and lines were taken. */
      details_seen_at: Date | null;
      created_at: Date;
    };
    /** A gateway's ids for the payments of an order. */
    gh_order_payments: { order_id: number; ref: string };
    /** The lines that once continued an entitlement, and have gone to its heir. */
    gh_moved_lines: { entitlement_id: number; order_line_id: number };
    gh_order_lines: {
      id: Generated<number>;
      order_id: number;
      store_line_id: string;
      product_id: number;
      variation_id: number;
      title: string;
      /** 0 once the line is removed from the order. */
      quantity: number;
      refunded: number;
      total: MoneyColumn;
      tax: MoneyColumn;
      refunded_total: MoneyColumn;
      /** Set when the line renews or upgrades an entitlement, in place of giving one. */
      continued_entitlement_id: number | null;
      continues_as: ContinuationKind | null;
      /** Whether its entitlement was imported before the order was first reported. */
      adopted: number;
      subscription_ref: string | null;
      period_unit: Period['unit'] | null;
      period_value: number | null;
      paid_from: Date | null;
      paid_until: Date | null;
      share: number | null;
      price: string | null;
      is_trial: number;
      /** JSON. Set when the line stands for several of a quote's. */
      parts: string | null;
    };
  }
}

export const orderMigrations: Migrations = {
  '0005_orders': async (db) => {
    await createTable(
      db,
      'gh_orders',
      `id bigint unsigned auto_increment primary key,
      ref varchar(100) not null unique,
      fingerprint char(64) null,
      customer_id bigint unsigned null,
      organization_id bigint unsigned null,
      store_user_id bigint unsigned null,
      billing_entity varchar(40) null,
      currency varchar(10) not null,
      total bigint not null,
      refunded_total bigint not null default 0,
      paid_at datetime(3) null,
      paid_seen_at datetime(3) null,
      cancelled_seen_at datetime(3) null,
      refunded_seen_at datetime(3) null,
      details_seen_at datetime(3) null,
      created_at datetime(3) not null,
      key by_customer (customer_id),
      key by_organization (organization_id),
      key by_fingerprint (fingerprint),
      key by_user (store_user_id)`,
    );
    await createTable(
      db,
      'gh_order_payments',
      `order_id bigint unsigned not null,
      ref varchar(191) not null,
      primary key (order_id, ref),
      key by_ref (ref)`,
    );
    await createTable(
      db,
      'gh_order_lines',
      `id bigint unsigned auto_increment primary key,
      order_id bigint unsigned not null,
      store_line_id varchar(64) not null,
      product_id bigint unsigned not null,
      variation_id bigint unsigned not null,
      title varchar(255) not null,
      quantity int unsigned not null,
      refunded boolean not null,
      total bigint not null,
      tax bigint not null default 0,
      refunded_total bigint not null default 0,
      continued_entitlement_id bigint unsigned null,
      continues_as varchar(16) null,
      adopted boolean not null,
      subscription_ref varchar(100) null,
      period_unit varchar(8) null,
      period_value int unsigned null,
      parts mediumtext null,
      unique key once (order_id, store_line_id),
      key by_continued (continued_entitlement_id),
      key by_subscription (subscription_ref)`,
    );
    await createTable(
      db,
      'gh_moved_lines',
      `entitlement_id bigint unsigned not null,
      order_line_id bigint unsigned not null,
      primary key (entitlement_id, order_line_id)`,
    );
  },
  '0047_paid_dates': async (db) => {
    await addColumn(db, 'gh_order_lines', 'paid_from datetime(3) null');
    await addColumn(db, 'gh_order_lines', 'paid_until datetime(3) null');
    await addColumn(db, 'gh_store_subscriptions', 'pay_by datetime(3) null');
  },
  '0050_line_shares': (db) => addColumn(db, 'gh_order_lines', 'share bigint unsigned null'),
  '0054_line_offers': async (db) => {
    await addColumn(db, 'gh_order_lines', 'price varchar(32) null');
    await addColumn(db, 'gh_order_lines', 'is_trial boolean not null default false');
  },
};
