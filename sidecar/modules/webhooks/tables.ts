import type { Generated, Selectable } from 'kysely';
import { createTable, type Migrations } from '../../platform/database/migrate.ts';
import type { Tables } from '../../platform/database/tables.ts';

export const DELIVERY_STATES = ['pending', 'delivered', 'failed'] as const;

export type Endpoint = Selectable<Tables['gh_webhook_endpoints']>;
export type Delivery = Selectable<Tables['gh_webhook_deliveries']>;

declare module '../../platform/database/tables.ts' {
  interface Tables {
    gh_webhook_endpoints: {
      id: Generated<number>;
      url: string;
      description: string;
      /** Its filters, as a JSON list. */
      events: string;
      enabled: number;
      secret: string;
      old_secret: string | null;
      old_secret_until: Date | null;
      created_at: Date;
    };
    gh_webhook_deliveries: {
      id: Generated<number>;
      endpoint_id: number;
      event_id: string;
      event_type: string;
      /** The exact body. */
      payload: string;
      state: (typeof DELIVERY_STATES)[number];
      /** All that were begun. Only the latest may record its outcome. */
      attempt_count: Generated<number>;
      /** Since it was queued or replayed. */
      failures: Generated<number>;
      /** The latest attempts, as a JSON list. */
      attempts: string;
      /** Null unless it is pending. */
      next_attempt_at: Date | null;
      leased_until: Date | null;
      /** When it was queued or last replayed. */
      queued_at: Date;
      created_at: Date;
    };
  }
}

export const webhookMigrations: Migrations = {
  '0021_webhooks': async (db) => {
    await createTable(
      db,
      'gh_webhook_endpoints',
      `id bigint unsigned auto_increment primary key,
      url text not null,
      description varchar(255) not null,
      events text not null,
      enabled tinyint not null,
      secret varchar(100) not null,
      old_secret varchar(100) null,
      old_secret_until datetime(3) null,
      created_at datetime(3) not null`,
    );
    await createTable(
      db,
      'gh_webhook_deliveries',
      `id bigint unsigned auto_increment primary key,
      endpoint_id bigint unsigned not null,
      event_id varchar(64) not null,
      event_type varchar(100) not null,
      payload mediumtext not null,
      state varchar(16) not null,
      attempt_count int unsigned not null default 0,
      failures int unsigned not null default 0,
      attempts mediumtext not null,
      next_attempt_at datetime(3) null,
      leased_until datetime(3) null,
      queued_at datetime(3) not null,
      created_at datetime(3) not null,
      unique key once (event_id, endpoint_id),
      key due (endpoint_id, next_attempt_at),
      key by_age (queued_at)`,
    );
  },
};
