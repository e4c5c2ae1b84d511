import type { Generated, Selectable } from 'kysely';
import { createTable, type Migrations } from '../../platform/database/migrate.ts';
import type { Tables } from '../../platform/database/tables.ts';

export type SaleRow = Selectable<Tables['gh_stripe_sales']>;

declare module '../../platform/database/tables.ts' {
  interface Tables {
    /** The Checkout page on which an order of our own can be paid. */
    gh_stripe_order_pages: { order_ref: string; account: string; session: string; url: string };
    gh_stripe_prices: {
      id: Generated<number>;
      account: string;
      price: string;
      product_id: number;
      variation_id: number;
      /** The seller's mapping beats what the price's own metadata was seen to say. */
      source: 'mapping' | 'metadata';
    };
    gh_stripe_channels: { product_id: number; account: string };
    gh_stripe_customers: {
      /** Like `organization:3` or `customer:5`. */
      holder: string;
      account: string;
      /** Null until Stripe has answered. */
      customer: string | null;
      /** Every attempt to create it sends this key and these details. */
      token: string;
      email: string;
      name: string;
    };
    /** What events have said so far of a subscription, a one-off session or a one-off invoice. */
    gh_stripe_sales: {
      id: string;
      account: string;
      /** JSON, of the Checkout Session that made it. */
      session: string | null;
      intent: string | null;
      /** JSON, of the subscription as it was created. */
      subscription: string | null;
      /** JSON: the entitlement or store order that its metadata names. */
      link: string | null;
      /** The invoice that stands as a subscription's first order. */
      opening: string | null;
      /** Counts the snapshots made of it, so that each is newer than the last. */
      revision: Generated<number>;
      awaited_order: string | null;
      /** When it is recorded with what is known, if the rest has not come. */
      wait_until: Date | null;
      has_waited: Generated<number>;
    };
    gh_stripe_invoices: {
      id: string;
      account: string;
      sale: string | null;
      /** JSON, once it is paid. */
      invoice: string | null;
      /** JSON list of payment ids. */
      payments: Generated<string>;
      /** Whether its order has yet to learn of this. */
      is_pending: Generated<number>;
      /** The last failed attempt after which Stripe planned another. */
      retried_attempt: Generated<number>;
    };
    /** Sales to deliver again once their price is mapped. */
    gh_stripe_unmapped: { account: string; price: string; sale: string };
  }
}

const DEFINITIONS = {
  gh_stripe_prices: `id bigint unsigned auto_increment primary key,
    account varchar(32) not null,
    price varchar(90) not null,
    product_id bigint unsigned not null,
    variation_id bigint unsigned not null,
    source varchar(8) not null,
    unique key once (account, price),
    key by_product (product_id)`,
  gh_stripe_channels: `product_id bigint unsigned not null,
    account varchar(32) not null,
    primary key (product_id, account)`,
  gh_stripe_customers: `holder varchar(40) not null,
    account varchar(32) not null,
    customer varchar(90) null,
    token char(32) not null,
    email varchar(254) not null,
    name varchar(255) not null,
    primary key (holder, account)`,
  gh_stripe_sales: `id varchar(90) primary key,
    account varchar(32) not null,
    session mediumtext null,
    intent varchar(90) null,
    subscription mediumtext null,
    link text null,
    opening varchar(90) null,
    revision int unsigned not null default 0,
    awaited_order varchar(100) null,
    wait_until datetime(3) null,
    has_waited boolean not null default false,
    key by_intent (intent),
    key by_awaited_order (awaited_order),
    key by_wait (wait_until)`,
  gh_stripe_invoices: `id varchar(90) primary key,
    account varchar(32) not null,
    sale varchar(90) null,
    invoice mediumtext null,
    payments varchar(4000) not null default '[]',
    is_pending boolean not null default true,
    retried_attempt int unsigned not null default 0,
    key by_sale (sale)`,
  gh_stripe_unmapped: `account varchar(32) not null,
    price varchar(90) not null,
    sale varchar(90) not null,
    primary key (account, price, sale)`,
};

export const stripeMigrations: Migrations = {
  '0015_stripe': async (db) => {
    for (const [name, definition] of Object.entries(DEFINITIONS)) await createTable(db, name, definition);
  },
  '0045_stripe_order_pages': (db) =>
    createTable(
      db,
      'gh_stripe_order_pages',
      `order_ref varchar(100) primary key,
      account varchar(40) not null,
      session varchar(100) not null unique,
      url text not null`,
    ),
};
