import type { Level } from '../../../shared/policies/index.ts';
import { createTable, type Migrations } from '../../platform/database/migrate.ts';

declare module '../../platform/database/tables.ts' {
  interface Tables {
    gh_policy_values: {
      level: Level;
      /** A class, an organization's or a product's id, or an entitlement's code. Empty at the global level. */
      target: string;
      field: string;
      /** JSON. */
      value: string;
    };
  }
}

export const policyMigrations: Migrations = {
  '0012_policies': (db) =>
    createTable(
      db,
      'gh_policy_values',
      `level varchar(16) not null,
      target varchar(32) not null,
      field varchar(64) not null,
      value varchar(1000) not null,
      primary key (level, target, field),
      key by_field (field, level)`,
    ),
};
