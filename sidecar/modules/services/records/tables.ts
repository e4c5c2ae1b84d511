import type { Generated, Selectable } from 'kysely';
import { createTable } from '../../../platform/database/migrate.ts';
import type { Db } from '../../../platform/database/tables.ts';

/** How far the work has come, as the admin says. */
export const STAGES = ['planned', 'in_progress', 'delivered'] as const;

interface ServiceTable {
  id: Generated<number>;
  entitlement_id: number;
  stage: (typeof STAGES)[number];
  description: string;
  manager: string;
  notes: string;
  removed_at: Date | null;
  created_at: Date;
}
export type Service = Selectable<ServiceTable>;

declare module '../../../platform/database/tables.ts' {
  interface Tables {
    gh_services: ServiceTable;
  }
}

/** Those that are removed are kept only to be given back. */
export const selectServices = (db: Db) => db.selectFrom('gh_services').selectAll().where('removed_at', 'is', null);

export const createServiceTables = (db: Db) =>
  createTable(
    db,
    'gh_services',
    `id bigint unsigned auto_increment primary key,
    entitlement_id bigint unsigned not null unique,
    stage varchar(16) not null,
    description mediumtext not null,
    manager varchar(255) not null,
    notes text not null,
    removed_at datetime(3) null,
    created_at datetime(3) not null`,
  );
