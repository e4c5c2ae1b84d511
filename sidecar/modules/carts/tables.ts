import type { Generated } from 'kysely';
import { createTable, type Migrations } from '../../platform/database/migrate.ts';

declare module '../../platform/database/tables.ts' {
  interface Tables {
    gh_carts: {
      id: Generated<number>;
      /** JSON: what the caller has set. Its `fees` are the stored ones. */
      input: string;
      /** JSON: the last calculation. */
      priced: string;
      order_ref: string | null;
      updated_at: Date;
    };
  }
}

export const cartMigrations: Migrations = {
  '0043_carts': (db) =>
    createTable(
      db,
      'gh_carts',
      `id bigint unsigned auto_increment primary key,
      input mediumtext not null,
      priced mediumtext not null,
      order_ref varchar(100) null,
      updated_at datetime(3) not null`,
    ),
};
