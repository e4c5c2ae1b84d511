import type { Generated } from 'kysely';
import { createTable, type Migrations } from '../../platform/database/migrate.ts';

declare module '../../platform/database/tables.ts' {
  interface Tables {
    gh_customers: {
      id: Generated<number>;
      email: string;
      first_name: string;
      last_name: string;
      /** The WordPress user, where a store has said so. */
      user_id: number | null;
      created_at: Date;
    };
  }
}

export const customerMigrations: Migrations = {
  '0003_customers': (db) =>
    createTable(
      db,
      'gh_customers',
      `id bigint unsigned auto_increment primary key,
      email varchar(254) not null unique,
      first_name varchar(255) not null,
      last_name varchar(255) not null,
      user_id bigint unsigned null,
      created_at datetime(3) not null,
      key by_user (user_id)`,
    ),
};
