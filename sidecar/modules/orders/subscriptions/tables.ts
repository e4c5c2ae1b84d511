import type { Selectable } from 'kysely';
import { createTable, type Migrations } from '../../../platform/database/migrate.ts';

interface SubscriptionTable {
  ref: string;
  /** The order that began it, once that is known. */
  order_ref: string | null;
  /**
   * `collecting`: a bill is open or being charged, so no time is added and nothing has ended.
   * `stopped`: it will not charge again. `completed`: all its instalments are paid.
   */
  state: 'running' | 'collecting' | 'stopped' | 'completed';
  /** In the biller's words. */
  status: string;
  billing_interval: string;
  /** While it is running, it is paid until then. */
  next_billing_at: Date | null;
  /** When the biller declared its paid time to be over. */
  ended_at: Date | null;
  /** Set when it was ended at once, before its period's end. */
  deleted_at: Date | null;
  seen_at: Date;
  /** The billing date of the newest report that showed it running. */
  paid_until: Date | null;
  paid_until_seen_at: Date | null;
  /** JSON, from the newest report that said what it bills. */
  plan: string | null;
  plan_seen_at: Date | null;
  /** When the open bill falls due, if the customer pays by invoice. */
  pay_by: Date | null;
}

export type MirroredSubscription = Selectable<SubscriptionTable>;

declare module '../../../platform/database/tables.ts' {
  interface Tables {
    /** Subscriptions that a store or a gateway bills. They are mirrored here, and never charged. Our own keep a row too. */
    gh_store_subscriptions: SubscriptionTable;
    /** Each thing that was said of a renewal bill. Rows are only added, so their order does not matter. */
    gh_bill_reports: {
      subscription_ref: string;
      ref: string;
      state: 'failed' | 'exhausted' | 'paid' | 'void';
      /** Counts from 1. */
      attempt: number;
      at: Date;
    };
  }
}

const DEFINITIONS = {
  gh_store_subscriptions: `ref varchar(100) primary key,
    order_ref varchar(100) null,
    state varchar(16) not null,
    status varchar(45) not null,
    billing_interval varchar(45) not null,
    next_billing_at datetime(3) null,
    ended_at datetime(3) null,
    deleted_at datetime(3) null,
    seen_at datetime(3) not null,
    paid_until datetime(3) null,
    paid_until_seen_at datetime(3) null,
    plan text null,
    plan_seen_at datetime(3) null`,
  gh_bill_reports: `subscription_ref varchar(100) not null,
    ref varchar(100) not null,
    state varchar(16) not null,
    attempt int unsigned not null,
    at datetime(3) not null,
    primary key (subscription_ref, ref, state, attempt)`,
};

export const subscriptionMigrations: Migrations = {
  '0017_subscriptions': async (db) => {
    for (const [name, definition] of Object.entries(DEFINITIONS)) await createTable(db, name, definition);
  },
};
