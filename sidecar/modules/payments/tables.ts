import type { Generated, Selectable } from 'kysely';
import { createTable, type Migrations } from '../../platform/database/migrate.ts';
import type { Tables } from '../../platform/database/tables.ts';

// Of two reports from one moment, the state that is listed later stands.
export const DISPUTE_STATES = ['open', 'withdrawn', 'won', 'lost'] as const;
export const INVOICE_STATES = ['open', 'uncollectible', 'void', 'paid'] as const;

export type Charge = Selectable<Tables['gh_charges']>;
export type Dispute = Selectable<Tables['gh_disputes']>;
export type Invoice = Selectable<Tables['gh_invoices']>;

declare module '../../platform/database/tables.ts' {
  interface Tables {
    /** What gateways say of attempts to take money. Each waits here until an order claims it. */
    gh_charges: {
      id: Generated<number>;
      ref: string;
      /** A second id under which an order may know it. Several attempts can share one. */
      intent_ref: string | null;
      billing_entity: string;
      currency: string;
      /** 0 while only a dispute has named the charge. */
      amount: MoneyColumn;
      refunded: MoneyColumn;
      /** Null until it has succeeded. */
      paid_at: Date | null;
      failure: string | null;
      /** The order that the charge itself names, by its reference or its fingerprint. */
      named_order: string | null;
    };
    gh_disputes: {
      id: Generated<number>;
      ref: string;
      charge_ref: string;
      order_ref: string | null;
      billing_entity: string;
      state: (typeof DISPUTE_STATES)[number];
      reason: string;
      currency: string;
      amount: MoneyColumn;
      opened_at: Date;
      seen_at: Date;
    };
    /** The state of a dispute that was last applied to an entitlement, so that a repeat undoes no admin's decision. */
    gh_disputed_entitlements: { entitlement_id: number; dispute_id: number; state: Dispute['state'] };
    gh_invoices: {
      id: Generated<number>;
      ref: string;
      number: string | null;
      state: (typeof INVOICE_STATES)[number];
      order_ref: string | null;
      subscription_ref: string | null;
      payment_ref: string | null;
      billing_entity: string;
      email: string | null;
      currency: string;
      total: MoneyColumn;
      amount_paid: MoneyColumn;
      attempts: number;
      url: string | null;
      pdf_url: string | null;
      issued_at: Date;
      paid_at: Date | null;
    };
    /** Rows to lock, so that a payment's news and its order never pass each other unseen. */
    gh_payment_locks: { name: string };
  }
}

export const paymentMigrations: Migrations = {
  '0014_payments': async (db) => {
    await createTable(
      db,
      'gh_charges',
      `id bigint unsigned auto_increment primary key,
      ref varchar(191) not null unique,
      intent_ref varchar(191) null,
      billing_entity varchar(40) not null,
      currency varchar(10) not null,
      amount bigint not null,
      refunded bigint not null,
      paid_at datetime(3) null,
      failure varchar(255) null,
      named_order varchar(100) null,
      key by_intent (intent_ref),
      key by_named_order (named_order)`,
    );
    await createTable(
      db,
      'gh_disputes',
      `id bigint unsigned auto_increment primary key,
      ref varchar(191) not null unique,
      charge_ref varchar(191) not null,
      order_ref varchar(100) null,
      billing_entity varchar(40) not null,
      state varchar(16) not null,
      reason varchar(64) not null,
      currency varchar(10) not null,
      amount bigint not null,
      opened_at datetime(3) not null,
      seen_at datetime(3) not null,
      key by_charge (charge_ref),
      key by_order (order_ref)`,
    );
    await createTable(
      db,
      'gh_disputed_entitlements',
      `entitlement_id bigint unsigned not null,
      dispute_id bigint unsigned not null,
      state varchar(16) not null,
      primary key (entitlement_id, dispute_id),
      key by_dispute (dispute_id)`,
    );
    await createTable(
      db,
      'gh_invoices',
      `id bigint unsigned auto_increment primary key,
      ref varchar(100) not null unique,
      number varchar(100) null,
      state varchar(16) not null,
      order_ref varchar(100) null,
      subscription_ref varchar(100) null,
      payment_ref varchar(191) null,
      billing_entity varchar(40) not null,
      email varchar(254) null,
      currency varchar(10) not null,
      total bigint not null,
      amount_paid bigint not null,
      attempts int unsigned not null,
      url varchar(2000) null,
      pdf_url varchar(2000) null,
      issued_at datetime(3) not null,
      paid_at datetime(3) null,
      key by_order (order_ref),
      key by_subscription (subscription_ref)`,
    );
    await createTable(db, 'gh_payment_locks', 'name varchar(191) primary key');
  },
};
