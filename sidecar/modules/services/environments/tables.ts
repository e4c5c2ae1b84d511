import type { Generated, Selectable } from 'kysely';
import { createTable } from '../../../platform/database/migrate.ts';
import type { Db } from '../../../platform/database/tables.ts';

export const ENVIRONMENT_STATUSES = ['pending', 'active', 'suspended', 'decommissioning', 'removed'] as const;
export type EnvironmentStatus = (typeof ENVIRONMENT_STATUSES)[number];

interface EnvironmentTable {
  id: Generated<number>;
  entitlement_id: number;
  url: string | null;
  admin_url: string | null;
  platform: Generated<string>;
  server: Generated<string>;
  notes: Generated<string>;
  configured_at: Date | null;
  /** When it was first active after being set up, which is when the customer is told. */
  ready_at: Date | null;
  removed_at: Date | null;
  /** The status that was last announced. The present one is read from the entitlement. */
  announced_status: EnvironmentStatus;
  /** When a job will look whether the entitlement's grace days are over. */
  check_at: Date | null;
  created_at: Date;
}
export type Environment = Selectable<EnvironmentTable>;

declare module '../../../platform/database/tables.ts' {
  interface Tables {
    gh_environments: EnvironmentTable;
    gh_downtimes: { id: Generated<number>; environment_id: number; started_at: Date; ended_at: Date; note: string };
  }
}

export const selectEnvironments = (db: Db) => db.selectFrom('gh_environments').selectAll();

export async function createEnvironmentTables(db: Db): Promise<void> {
  await createTable(
    db,
    'gh_environments',
    `id bigint unsigned auto_increment primary key,
    entitlement_id bigint unsigned not null unique,
    url varchar(2000) null,
    admin_url varchar(2000) null,
    platform varchar(100) not null default '',
    server varchar(4000) not null default '',
    notes varchar(4000) not null default '',
    configured_at datetime(3) null,
    ready_at datetime(3) null,
    removed_at datetime(3) null,
    announced_status varchar(16) not null,
    check_at datetime(3) null,
    created_at datetime(3) not null`,
  );
  await createTable(
    db,
    'gh_downtimes',
    `id bigint unsigned auto_increment primary key,
    environment_id bigint unsigned not null,
    started_at datetime(3) not null,
    ended_at datetime(3) not null,
    note varchar(1000) not null,
    key by_environment (environment_id, ended_at)`,
  );
}
