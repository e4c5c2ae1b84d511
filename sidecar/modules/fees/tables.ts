import type { Generated } from 'kysely';
import { createTable, type Migrations } from '../../platform/database/migrate.ts';

declare module '../../platform/database/tables.ts' {
  interface Tables {
    gh_fee_rules: {
      id: Generated<number>;
      fee_key: string;
      /** The plugin reads it, and calls nobody while no rule is on. */
      enabled: number;
      /** The rule's other fields, as JSON. */
      definition: string;
      created_at: Date;
      updated_at: Date;
    };
  }
}

export const feeMigrations: Migrations = {
  '0040_fees': (db) =>
    createTable(
      db,
      'gh_fee_rules',
      `id bigint unsigned auto_increment primary key,
      fee_key varchar(100) not null unique,
      enabled tinyint not null,
      definition mediumtext not null,
      created_at datetime(3) not null,
      updated_at datetime(3) not null`,
    ),
};
