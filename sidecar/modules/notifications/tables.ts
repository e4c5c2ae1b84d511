import type { Generated } from 'kysely';
import { createTable, type Migrations } from '../../platform/database/migrate.ts';

interface StoredMessage {
  id: Generated<number>;
  /** A hash of the event, the message, the recipient and the channel. */
  once_key: string;
  message: string;
  /** The entitlement whose purge erases it. */
  entitlement_code: string | null;
  subject: string;
  body: string;
  created_at: Date;
}

declare module '../../platform/database/tables.ts' {
  interface Tables {
    gh_notices: StoredMessage & { customer_id: number; read_at: Date | null };
    gh_alerts: StoredMessage & { dismissed_at: Date | null };
    gh_templates: { name: string; subject: string; body: string; updated_at: Date };
    gh_opt_outs: { customer_id: number; created_at: Date };
  }
}

const STORED_MESSAGE = `id bigint unsigned auto_increment primary key,
  once_key char(64) not null unique,
  message varchar(100) not null,
  subject text not null,
  body mediumtext not null,
  entitlement_code varchar(32) null,
  created_at datetime(3) not null,
  key by_entitlement (entitlement_code)`;

export const notificationMigrations: Migrations = {
  '0020_notifications': async (db) => {
    await createTable(
      db,
      'gh_notices',
      `${STORED_MESSAGE},
      customer_id bigint unsigned not null,
      read_at datetime(3) null,
      key by_customer (customer_id)`,
    );
    await createTable(db, 'gh_alerts', `${STORED_MESSAGE}, dismissed_at datetime(3) null, key by_state (dismissed_at)`);
    await createTable(
      db,
      'gh_templates',
      'name varchar(100) primary key, subject text not null, body mediumtext not null, updated_at datetime(3) not null',
    );
    await createTable(db, 'gh_opt_outs', 'customer_id bigint unsigned primary key, created_at datetime(3) not null');
  },
};
