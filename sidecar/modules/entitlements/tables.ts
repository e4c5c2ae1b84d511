import type { Generated, Selectable } from 'kysely';
import type { EntitlementClass } from '../../../shared/schemas.ts';
import { createTable, type Migrations } from '../../platform/database/migrate.ts';
import type { CancelReason, StoredStatus } from './lifecycle.ts';

export const RENEWAL_MODES = ['manual', 'automatic', 'ending'] as const;
export const PROVISIONING_STATES = [
  'awaiting_approval',
  'rejected',
  'waiting',
  'retrying',
  'failed',
  'unmapped',
  'done',
] as const;
export const SUSPENSION_REASONS = ['dispute', 'non_payment', 'admin'] as const;

interface SuspensionTable {
  entitlement_id: number;
  reason: (typeof SUSPENSION_REASONS)[number];
  /** Tells apart two for one reason, like a dispute's id. */
  ref: string;
  since: Date;
}

export type Suspension = Selectable<SuspensionTable>;

interface EntitlementTable {
  id: Generated<number>;
  code: string;
  class: EntitlementClass;
  status: StoredStatus;
  cancel_reason: CancelReason | null;
  /** `unmapped` means that the product is not set up, so what it should hold is unknown. */
  provisioning: (typeof PROVISIONING_STATES)[number];
  customer_id: number | null;
  organization_id: number | null;
  /** The seller's company that was paid, like `middag_br`. */
  billing_entity: string | null;
  product_id: number;
  variation_id: number;
  title: string;
  quantity: number;
  /** Like `woocommerce:12`. */
  order_ref: string | null;
  order_line_id: number | null;
  /** Set when its sale was first a payment for an entitlement that was taken back. It names the first of that lineage. */
  heir_of: number | null;
  starts_at: Date;
  expires_at: Date | null;
  /** The subscription that pays for it now, like `stripe:sub_1`. */
  subscription_ref: string | null;
  /** `ending` means that its subscription will not charge again. */
  renewal: Generated<(typeof RENEWAL_MODES)[number]>;
  /** It stays active past its expiry until then, because its biller is still collecting. */
  carried_until: Date | null;
  /** The renewal policy's grace days, where a level below the global one sets them. */
  grace_days: number | null;
  /** Set while any suspension stands. */
  suspended_at: Date | null;
  cancelled_at: Date | null;
  purged_at: Date | null;
  /** When its terms were last taken from another system. They include what was paid until then. */
  imported_at: Date | null;
  /** When to look next for a milestone that has come. */
  review_at: Date | null;
  /** Milestones up to this moment are not announced again. Null stands for its creation. */
  announced_until: Date | null;
  /** Set for a backfilled sale. Neither its provisioning nor an end that came by this time is announced. */
  quiet_until: Date | null;
  created_at: Date;
  updated_at: Date;
}

export type Entitlement = Selectable<EntitlementTable>;

declare module '../../platform/database/tables.ts' {
  interface Tables {
    gh_entitlements: EntitlementTable;
    gh_suspensions: SuspensionTable;
    gh_entitlement_counters: { prefix: string; last_number: number };
  }
}

export const entitlementMigrations: Migrations = {
  '0004_entitlements': async (db) => {
    await createTable(
      db,
      'gh_entitlements',
      `id bigint unsigned auto_increment primary key,
      code varchar(32) not null unique,
      class char(3) not null,
      status varchar(16) not null,
      cancel_reason varchar(32) null,
      provisioning varchar(24) not null,
      customer_id bigint unsigned null,
      organization_id bigint unsigned null,
      billing_entity varchar(40) null,
      product_id bigint unsigned not null,
      variation_id bigint unsigned not null,
      title varchar(255) not null,
      quantity int unsigned not null,
      order_ref varchar(100) null,
      order_line_id bigint unsigned null unique,
      heir_of bigint unsigned null,
      starts_at datetime(3) not null,
      expires_at datetime(3) null,
      subscription_ref varchar(100) null,
      renewal varchar(16) not null default 'manual',
      carried_until datetime(3) null,
      grace_days smallint unsigned null,
      suspended_at datetime(3) null,
      cancelled_at datetime(3) null,
      purged_at datetime(3) null,
      imported_at datetime(3) null,
      review_at datetime(3) null,
      announced_until datetime(3) null,
      quiet_until datetime(3) null,
      created_at datetime(3) not null,
      updated_at datetime(3) not null,
      key by_order (order_ref),
      key by_customer (customer_id),
      key by_organization (organization_id),
      key by_subscription (subscription_ref),
      key by_heir_of (heir_of),
      key by_review (review_at),
      key by_product (product_id, provisioning)`,
    );
    await createTable(
      db,
      'gh_suspensions',
      `entitlement_id bigint unsigned not null,
      reason varchar(16) not null,
      ref varchar(191) not null,
      since datetime(3) not null,
      primary key (entitlement_id, reason, ref)`,
    );
    await createTable(
      db,
      'gh_entitlement_counters',
      'prefix varchar(16) primary key, last_number int unsigned not null',
    );
  },
};
