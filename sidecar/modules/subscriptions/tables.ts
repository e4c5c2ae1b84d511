import type { Generated, Selectable } from 'kysely';
import type { Period } from '../../../shared/calendar.ts';
import { createTable, type Migrations } from '../../platform/database/migrate.ts';
import type { Tables } from '../../platform/database/tables.ts';
import type { Status } from './model.ts';

export const CHANGE_STATES = ['previewed', 'awaiting_approval', 'collecting', 'applied', 'failed', 'rejected'] as const;

export type Price = Selectable<Tables['gh_prices']>;
export type Checkout = Selectable<Tables['gh_checkouts']>;
export type PlanChange = Selectable<Tables['gh_plan_changes']>;

declare module '../../platform/database/tables.ts' {
  interface Tables {
    gh_prices: {
      seq: Generated<number>;
      id: string;
      /** Of its checkout link. */
      token: string;
      title: string;
      /** 0 when it sells no product. */
      product_id: number;
      variation_id: number;
      amount: MoneyColumn;
      currency: string;
      /** Null for a one-time price. */
      interval_unit: Period['unit'] | null;
      interval_count: number;
      billing_entity: string | null;
      is_active: number;
      /** JSON: its trial, discount phase, cycles and tax. */
      options: string;
      created_at: Date;
    };
    gh_price_groups: { id: Generated<number>; name: string; upgrade_path: number };
    /** A price is in one group at most. A higher position is a higher tier. */
    gh_group_prices: { price: string; group_id: number; position: number };
    gh_subscriptions: {
      id: Generated<number>;
      /** Of its link for paying and changing the card. */
      token: string;
      status: Status;
      customer_id: number;
      organization_id: number | null;
      user_id: number | null;
      billing_entity: string | null;
      currency: string;
      price_id: string;
      /** The payment that is under way for its open bill. There is never a second. */
      attempt_id: number | null;
      due_at: Date | null;
      /** Counts its changes. */
      version: number;
      /** Why it is set aside. */
      problem: string | null;
      /** JSON: what was agreed, and how far it has come. */
      setup: string;
      progress: string;
      created_at: Date;
      updated_at: Date;
    };
    gh_balance_entries: {
      id: Generated<number>;
      subscription_id: number;
      lot_id: string;
      amount: MoneyColumn;
      description: string | null;
      tags: string;
      created_at: Date;
      updated_at: Date;
    };
    /** A purchase before its first payment. Nothing else exists of it until that is made. */
    gh_checkouts: {
      id: Generated<number>;
      token: string;
      state: 'open' | 'complete' | 'failed';
      customer_id: number;
      /** JSON. */
      draft: string;
      attempt_id: number | null;
      subscription_id: number | null;
      order_ref: string | null;
      created_at: Date;
    };
    gh_plan_changes: {
      seq: Generated<number>;
      id: string;
      /** Like `gatehouse:sub_1` or `stripe:sub_1`. */
      subscription_ref: string;
      state: (typeof CHANGE_STATES)[number];
      /** JSON: what was asked for, and what was shown. */
      wish: string;
      quote: string;
      /** JSON: who has yet to approve it. */
      awaits: string;
      attempt_id: number | null;
      failure: string | null;
      valid_until: Date;
      applied_at: Date | null;
    };
  }
}

const DEFINITIONS = {
  gh_prices: `seq bigint unsigned auto_increment primary key,
    id varchar(32) not null unique,
    token char(32) not null unique,
    title varchar(255) not null,
    product_id bigint unsigned not null,
    variation_id bigint unsigned not null,
    amount bigint not null,
    currency char(3) not null,
    interval_unit varchar(8) null,
    interval_count int unsigned not null,
    billing_entity varchar(40) null,
    is_active boolean not null,
    options text not null,
    created_at datetime(3) not null`,
  gh_price_groups:
    'id bigint unsigned auto_increment primary key, name varchar(255) not null, upgrade_path boolean not null',
  gh_group_prices: `price varchar(191) primary key,
    group_id bigint unsigned not null,
    position int unsigned not null,
    key by_group (group_id)`,
  gh_subscriptions: `id bigint unsigned auto_increment primary key,
    token char(32) not null unique,
    status varchar(16) not null,
    customer_id bigint unsigned not null,
    organization_id bigint unsigned null,
    user_id bigint unsigned null,
    billing_entity varchar(40) null,
    currency char(3) not null,
    price_id varchar(32) not null,
    attempt_id bigint unsigned null,
    due_at datetime(3) null,
    version int unsigned not null,
    problem text null,
    setup mediumtext not null,
    progress mediumtext not null,
    created_at datetime(3) not null,
    updated_at datetime(3) not null,
    key by_due (due_at),
    key by_attempt (attempt_id),
    key by_customer (customer_id),
    key by_organization (organization_id),
    key by_user (user_id)`,
  gh_balance_entries: `id bigint unsigned auto_increment primary key,
    subscription_id bigint unsigned not null,
    lot_id varchar(32) not null,
    amount bigint not null,
    description varchar(500) null,
    tags mediumtext not null,
    created_at datetime(3) not null,
    updated_at datetime(3) not null,
    key by_subscription (subscription_id)`,
  gh_checkouts: `id bigint unsigned auto_increment primary key,
    token char(32) not null unique,
    state varchar(16) not null,
    customer_id bigint unsigned not null,
    draft mediumtext not null,
    attempt_id bigint unsigned null,
    subscription_id bigint unsigned null,
    order_ref varchar(100) null,
    created_at datetime(3) not null,
    key by_customer (customer_id)`,
  gh_plan_changes: `seq bigint unsigned auto_increment primary key,
    id varchar(48) not null unique,
    subscription_ref varchar(100) not null,
    state varchar(24) not null,
    wish text not null,
    quote mediumtext not null,
    awaits varchar(64) not null,
    attempt_id bigint unsigned null,
    failure text null,
    valid_until datetime(3) not null,
    applied_at datetime(3) null,
    key by_subscription (subscription_ref)`,
};

export const ownSubscriptionMigrations: Migrations = {
  '0049_own_subscriptions': async (db) => {
    for (const [name, definition] of Object.entries(DEFINITIONS)) await createTable(db, name, definition);
  },
};
