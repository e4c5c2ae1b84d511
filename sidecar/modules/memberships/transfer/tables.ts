import type { Generated, Selectable } from 'kysely';
import { createTable, type Migrations } from '../../../platform/database/migrate.ts';
import type { Tables } from '../../../platform/database/tables.ts';

export const IMPORT_STATES = ['running', 'done', 'failed', 'cancelled'] as const;
/** What became of a member's plan, or would in a dry run. */
export const MEMBER_ACTIONS = ['created', 'updated', 'unchanged', 'kept', 'no_user'] as const;
export const ROW_ACTIONS = [...MEMBER_ACTIONS, 'merged', 'left_out', 'failed'] as const;

export type RowAction = (typeof ROW_ACTIONS)[number];
export type MemberImport = Selectable<Tables['gh_member_imports']>;
export type StagedRow = Selectable<Tables['gh_member_import_rows']>;

declare module '../../../platform/database/tables.ts' {
  interface Tables {
    gh_member_imports: {
      id: Generated<number>;
      state: (typeof IMPORT_STATES)[number];
      actor: string;
      /** JSON, all three. */
      options: string;
      notes: string;
      totals: string;
      row_count: number;
      rows_done: number;
      /** Rows are taken in the order of `member`, and are done through this one. */
      last_member: string;
      failure: string | null;
      created_at: Date;
    };
    /** A file waits here, so that one member's rows meet without being held in memory, and any sidecar can carry on. */
    gh_member_import_rows: {
      import_id: number;
      line: number;
      /** The email address, or else the login. Empty in a row that was settled as it was read. */
      member: string;
      email: string;
      login: string;
      first_name: string;
      last_name: string;
      /** 0 for a plan that a dry run would make. */
      plan_id: number;
      plan: string;
      status: 'active' | 'paused' | 'expired' | 'revoked';
      /** Instants as in a source's facts. */
      since: number | null;
      until: number;
      action: RowAction | null;
      message: string;
    };
  }
}

export const memberImportMigrations: Migrations = {
  '0055_member_imports': async (db) => {
    await createTable(
      db,
      'gh_member_imports',
      `id bigint unsigned auto_increment primary key,
      state varchar(16) not null,
      actor varchar(100) not null,
      options text not null,
      notes mediumtext not null,
      totals text not null,
      row_count int unsigned not null,
      rows_done int unsigned not null,
      last_member varchar(254) not null,
      failure text null,
      created_at datetime(3) not null,
      key by_state (state)`,
    );
    await createTable(
      db,
      'gh_member_import_rows',
      `import_id bigint unsigned not null,
      line int unsigned not null,
      member varchar(254) not null,
      email varchar(254) not null,
      login varchar(255) not null,
      first_name varchar(255) not null,
      last_name varchar(255) not null,
      plan_id bigint unsigned not null,
      plan varchar(100) not null,
      status varchar(8) not null,
      since bigint null,
      until bigint not null,
      action varchar(16) null,
      message text not null,
      primary key (import_id, line),
      key by_member (import_id, member)`,
    );
  },
};
