import { type Generated, type Selectable, sql } from 'kysely';
import { addColumn, createTable, type Migrations } from '../../platform/database/migrate.ts';
import type { Tables } from '../../platform/database/tables.ts';

export const ORDER_REFUND_STATUSES = ['pending', 'refunded', 'failed'] as const;

export type OrderRefund = Selectable<Tables['gh_own_refunds']>;

declare module '../../platform/database/tables.ts' {
  interface Tables {
    /** What Gatehouse sells without a store. Its state is that of the order `gatehouse:{id}`. */
    gh_own_orders: {
      id: Generated<number>;
      /** Tells it from the order that a staging copy has under the same id. */
      token: string;
      /** Like `quote:3` or `cart:8`. */
      origin: string;
      sheet_id: number;
      /** JSON: the buyer as documents name them. */
      buyer: string;
      /** JSON: for each line, what becomes of it once it is paid. */
      plan: string;
      /** The code of the entitlement that it renews. */
      renews: string | null;
      /** Counts the snapshots that were made of it. */
      revision: Generated<number>;
      /** A gateway's sale, like `stripe:cs_1`. Null when the seller recorded the payment. */
      paid_by: string | null;
      payment_note: string | null;
    };
    gh_own_refunds: {
      id: Generated<number>;
      own_order_id: number;
      instruction_id: string;
      status: (typeof ORDER_REFUND_STATUSES)[number];
      amount: MoneyColumn;
      /** JSON: the amount and tax of each item, in the sheet's order. */
      shares: string;
      /** JSON: the items that it was meant for. None means all. */
      item_ids: string;
      reason: string;
      /** The gateway's id for it. */
      refund_ref: string | null;
      failure: string | null;
      created_at: Date;
    };
    /** What `gh_invoices` lacks for one of our own. Both parties are JSON, as they were when it was issued. */
    gh_own_invoices: {
      own_order_id: number;
      sheet_id: number;
      seller: string;
      buyer: string;
      /** The time that a subscription's invoice is for. */
      period_start: Date | null;
      period_end: Date | null;
      due_at: Date | null;
    };
    /** One for each refund of an order that has an invoice. */
    gh_credit_notes: {
      id: Generated<number>;
      own_order_id: number;
      refund_id: number;
      number: string;
      issued_at: Date;
    };
    gh_invoice_series: { series: string; last_number: number };
  }
}

export const billingMigrations: Migrations = {
  '0042_billing': async (db) => {
    await createTable(
      db,
      'gh_own_orders',
      `id bigint unsigned auto_increment primary key,
      token char(36) not null,
      origin varchar(40) not null unique,
      sheet_id bigint unsigned not null,
      buyer text not null,
      plan mediumtext not null,
      revision int unsigned not null default 0,
      paid_by varchar(100) null,
      payment_note varchar(255) null,
      renews varchar(32) null,
      key by_renewed (renews)`,
    );
    await createTable(
      db,
      'gh_own_refunds',
      `id bigint unsigned auto_increment primary key,
      own_order_id bigint unsigned not null,
      instruction_id char(36) not null unique,
      status varchar(16) not null,
      amount bigint not null,
      shares mediumtext not null,
      item_ids mediumtext not null,
      reason text not null,
      refund_ref varchar(191) null,
      failure text null,
      created_at datetime(3) not null,
      key by_order (own_order_id)`,
    );
    await createTable(
      db,
      'gh_own_invoices',
      `own_order_id bigint unsigned primary key,
      sheet_id bigint unsigned not null,
      seller text not null,
      buyer text not null`,
    );
    await createTable(db, 'gh_invoice_series', 'series varchar(40) primary key, last_number int unsigned not null');
  },
  '0048_credit_notes': async (db) => {
    for (const column of ['period_start', 'period_end', 'due_at'])
      await addColumn(db, 'gh_own_invoices', `${column} datetime(3) null`);
    await sql`alter table ${sql.table('gh_invoice_series')} modify series varchar(64) not null`.execute(db);
    await createTable(
      db,
      'gh_credit_notes',
      `id bigint unsigned auto_increment primary key,
      own_order_id bigint unsigned not null,
      refund_id bigint unsigned not null unique,
      number varchar(100) not null,
      issued_at datetime(3) not null,
      key by_order (own_order_id)`,
    );
  },
};
