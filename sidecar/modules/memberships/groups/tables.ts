import type { Generated, Selectable } from 'kysely';
import { createTable, type Migrations } from '../../../platform/database/migrate.ts';
import type { Tables } from '../../../platform/database/tables.ts';

export type PlanGroup = Selectable<Tables['gh_plan_groups']>;

// The plugin draws pricing pages from these, so a released column or JSON field keeps its meaning.
declare module '../../../platform/database/tables.ts' {
  interface Tables {
    gh_plan_groups: {
      id: Generated<number>;
      title: string;
      upgrade_path: number;
      /** Null until WordPress has made it. It may have been deleted since. */
      page_id: number | null;
      /** When its plans' offers are next worked out. */
      refresh_at: Date;
      created_at: Date;
    };
    /** A plan is in one group at most. A higher position is a higher tier. */
    gh_group_plans: {
      plan_id: number;
      group_id: number;
      position: number;
      /** JSON: what the seller wrote for its price box. */
      box: string;
      /** JSON: how it can be bought. Null when its term is over. */
      offers: string | null;
    };
  }
}

export const planGroupMigrations: Migrations = {
  '0056_plan_groups': async (db) => {
    await createTable(
      db,
      'gh_plan_groups',
      `id bigint unsigned auto_increment primary key,
      title varchar(255) not null,
      upgrade_path boolean not null,
      page_id bigint unsigned null,
      refresh_at datetime(3) not null,
      created_at datetime(3) not null`,
    );
    await createTable(
      db,
      'gh_group_plans',
      `plan_id bigint unsigned primary key,
      group_id bigint unsigned not null,
      position int unsigned not null,
      box text not null,
      offers mediumtext null,
      key by_group (group_id, position)`,
    );
  },
};
