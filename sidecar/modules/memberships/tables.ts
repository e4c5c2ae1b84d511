import type { Generated, Selectable } from 'kysely';
import { createTable, type Migrations } from '../../platform/database/migrate.ts';
import type { Tables } from '../../platform/database/tables.ts';

export const PLAN_STATUSES = ['active', 'draft', 'inactive'] as const;
export const DURATION_TYPES = ['lifetime', 'fixed_days', 'subscription_mirror', 'fixed_anchor'] as const;
export const DRIP_TYPES = ['immediate', 'delayed', 'fixed_date'] as const;
export const HAND_SOURCES = ['manual', 'automation', 'import'] as const;
export const SOURCE_TYPES = ['order', 'subscription', ...HAND_SOURCES] as const;

export type Plan = Selectable<Tables['gh_plans']>;
export type Rule = Selectable<Tables['gh_plan_rules']>;
export type Feed = Selectable<Tables['gh_feeds']>;
export type Grant = Selectable<Tables['gh_grants']>;
export type SourceRow = Selectable<Tables['gh_grant_sources']>;

interface ResourceColumns {
  /** A post type or taxonomy, or `url_pattern`, `special_page`, `menu_item` or `comment`. */
  resource_type: string;
  /** `*` stands for all of the type. */
  resource_id: string;
  /** The same as a number, for joins with WordPress's tables. 0 when it is none. */
  object_id: number;
}

// The plugin reads plans, their reach and rules, protections and grants, so a released column keeps its meaning.
declare module '../../platform/database/tables.ts' {
  interface Tables {
    gh_plans: {
      id: Generated<number>;
      slug: string;
      title: string;
      description: string;
      status: (typeof PLAN_STATUSES)[number];
      /** Its status from `scheduled_at` on. */
      scheduled_status: (typeof PLAN_STATUSES)[number] | null;
      scheduled_at: Date | null;
      level: number;
      duration_type: (typeof DURATION_TYPES)[number];
      duration_days: number | null;
      billing_anchor_day: number | null;
      /** JSON. */
      membership_term: string;
      trial_days: number;
      grace_period_days: number;
      restriction_message: string | null;
      redirect_url: string | null;
      created_at: Date;
      updated_at: Date;
    };
    /** A plan reaches itself, and every plan that it includes at any depth. */
    gh_plan_reach: { plan_id: number; reached_id: number; is_direct: number };
    gh_plan_rules: ResourceColumns & {
      id: Generated<number>;
      plan_id: number;
      provider: string;
      drip_type: (typeof DRIP_TYPES)[number];
      /** 0 unless it is delayed. */
      drip_delay_days: number;
      drip_date: Date | null;
      sort_order: number;
    };
    gh_protections: ResourceColumns & {
      id: Generated<number>;
      /** For a term: whether its posts are locked too. */
      locks_posts: number;
      /** JSON: what somebody without access gets. */
      settings: string;
      updated_at: Date;
    };
    gh_feeds: {
      id: Generated<number>;
      plan_id: number;
      /** With a price, that one's product, or 0. */
      product_id: number;
      /** Null for every variation. */
      variation_id: number | null;
      price: string | null;
      /** JSON. */
      options: string;
      created_at: Date;
    };
    /** A member's grants and their sources change under this row's lock. */
    gh_grant_holders: { user_id: number; review_at: Date | null };
    /** One member on one plan. Its dates are whole seconds, and are worked out from its sources. */
    gh_grants: {
      id: Generated<number>;
      user_id: number;
      plan_id: number;
      /** The first start, from which drip counts. */
      starts_at: Date;
      /** It is active through this second, then paused through the next, and then ends. 1970 is never, 9999 for ever. */
      open_until: Date;
      paused_until: Date;
      ends_as: 'expired' | 'revoked';
      /** The end of the time that was paid for or given, without grace. */
      expires_at: Date | null;
      /** Set while a trial is all that it rests on. */
      trial_ends_at: Date | null;
      /** JSON: an admin's pause. */
      pause: string | null;
      /** JSON: what has been announced. */
      told: string;
      created_at: Date;
      updated_at: Date;
    };
    /** One reason for a grant: a purchase, an admin's gift or an import. */
    gh_grant_sources: {
      id: Generated<number>;
      /** Null while the buyer has no account. */
      user_id: number | null;
      plan_id: number;
      type: (typeof SOURCE_TYPES)[number];
      entitlement_id: number | null;
      /** Whom a trial counts against, besides the user. */
      customer_id: number | null;
      organization_id: number | null;
      is_trial: number;
      /** JSON. */
      facts: string;
      created_at: Date;
    };
  }
}

const RESOURCE = `resource_type varchar(40) not null,
    resource_id varchar(191) not null,
    object_id bigint unsigned not null`;

const DEFINITIONS = {
  gh_plans: `id bigint unsigned auto_increment primary key,
    slug varchar(100) not null unique,
    title varchar(255) not null,
    description text not null,
    status varchar(16) not null,
    scheduled_status varchar(16) null,
    scheduled_at datetime(3) null,
    level int unsigned not null,
    duration_type varchar(24) not null,
    duration_days int unsigned null,
    billing_anchor_day tinyint unsigned null,
    membership_term varchar(255) not null,
    trial_days int unsigned not null,
    grace_period_days int unsigned not null,
    restriction_message text null,
    redirect_url varchar(2000) null,
    created_at datetime(3) not null,
    updated_at datetime(3) not null,
    key by_schedule (scheduled_at)`,
  gh_plan_reach: `plan_id bigint unsigned not null,
    reached_id bigint unsigned not null,
    is_direct boolean not null,
    primary key (plan_id, reached_id),
    key by_reached (reached_id)`,
  gh_plan_rules: `id bigint unsigned auto_increment primary key,
    plan_id bigint unsigned not null,
    provider varchar(24) not null,
    ${RESOURCE},
    drip_type varchar(16) not null,
    drip_delay_days int unsigned not null,
    drip_date datetime null,
    sort_order int not null,
    unique key by_plan (plan_id, resource_type, resource_id),
    key by_object (object_id, resource_type),
    key by_type (resource_type, object_id),
    key by_drip (plan_id, drip_delay_days, drip_date)`,
  gh_protections: `id bigint unsigned auto_increment primary key,
    ${RESOURCE},
    locks_posts boolean not null,
    settings text not null,
    updated_at datetime(3) not null,
    unique key by_resource (resource_type, resource_id),
    key by_object (object_id, resource_type)`,
  gh_feeds: `id bigint unsigned auto_increment primary key,
    plan_id bigint unsigned not null,
    product_id bigint unsigned not null,
    variation_id bigint unsigned null,
    price varchar(32) null,
    options text not null,
    created_at datetime(3) not null,
    key by_plan (plan_id),
    key by_product (product_id),
    key by_price (price)`,
  gh_grant_holders: 'user_id bigint unsigned primary key, review_at datetime(3) null, key by_review (review_at)',
  gh_grants: `id bigint unsigned auto_increment primary key,
    user_id bigint unsigned not null,
    plan_id bigint unsigned not null,
    starts_at datetime not null,
    open_until datetime not null,
    paused_until datetime not null,
    ends_as varchar(8) not null,
    expires_at datetime null,
    trial_ends_at datetime null,
    pause text null,
    told text not null,
    created_at datetime(3) not null,
    updated_at datetime(3) not null,
    unique key by_user (user_id, plan_id),
    key by_start (plan_id, starts_at),
    key by_plan (plan_id, id)`,
  gh_grant_sources: `id bigint unsigned auto_increment primary key,
    user_id bigint unsigned null,
    plan_id bigint unsigned not null,
    type varchar(16) not null,
    entitlement_id bigint unsigned null,
    customer_id bigint unsigned null,
    organization_id bigint unsigned null,
    is_trial boolean not null,
    facts mediumtext not null,
    created_at datetime(3) not null,
    unique key by_entitlement (entitlement_id, plan_id),
    key by_user (user_id, plan_id),
    key by_customer (customer_id),
    key by_organization (organization_id)`,
};

export const membershipMigrations: Migrations = {
  '0053_memberships': async (db) => {
    for (const [name, definition] of Object.entries(DEFINITIONS)) await createTable(db, name, definition);
  },
};
