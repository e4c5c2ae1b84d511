import { createTable, type Migrations } from '../../platform/database/migrate.ts';
import { settleSetting } from '../../platform/settings.ts';

declare module '../../platform/database/tables.ts' {
  interface Tables {
    /** What is needed to read a subscription's orders, which do not say it themselves. */
    gh_woocommerce_subscriptions: { id: number; parent_id: number; details: string; seen_at: Date };
    /** Webhooks that came before the subscription or the order that they build on. */
    gh_woocommerce_waiting_orders: { digest: string; order_id: number; subscription_id: number; payload: string };
    /** A product's webhook lists only its variations' ids, and each of those has a webhook of its own. */
    gh_woocommerce_variations: { id: number; title: string; seen_at: Date };
  }
}

/** A row of the settings, which is only ever locked. */
export const TURN_SETTING = 'woocommerce_turn';

const DEFINITIONS = {
  gh_woocommerce_subscriptions: `id bigint unsigned primary key,
    parent_id bigint unsigned not null,
    details mediumtext not null,
    seen_at datetime(3) not null,
    key by_parent (parent_id)`,
  gh_woocommerce_waiting_orders: `digest char(64) primary key,
    order_id bigint unsigned not null,
    subscription_id bigint unsigned not null,
    payload longtext not null,
    key by_subscription (subscription_id)`,
  gh_woocommerce_variations:
    'id bigint unsigned primary key, title varchar(255) not null, seen_at datetime(3) not null',
};

export const woocommerceMigrations: Migrations = {
  '0016_woocommerce': async (db) => {
    for (const [name, definition] of Object.entries(DEFINITIONS)) await createTable(db, name, definition);
    await settleSetting(db, TURN_SETTING, '');
  },
};
