import type { Generated, Selectable } from 'kysely';
import { createTable } from '../../../platform/database/migrate.ts';
import type { Db } from '../../../platform/database/tables.ts';

/** Only an admin's termination outlasts the entitlement's return. */
export const TERMINATION_REASONS = ['entitlement_cancelled', 'reclassified', 'admin'] as const;

interface ContractTable {
  id: Generated<number>;
  entitlement_id: number;
  /** 1 for the one that provisioning made. Null for an admin's, of which there may be several. */
  is_automatic: 1 | null;
  title: string;
  terms: string;
  document_url: string | null;
  customer_id: number | null;
  organization_id: number | null;
  billing_entity: string | null;
  starts_at: Date;
  ends_at: Date | null;
  terminated_at: Date | null;
  termination_reason: (typeof TERMINATION_REASONS)[number] | null;
  created_at: Date;
}
export type Contract = Selectable<ContractTable>;

declare module '../../../platform/database/tables.ts' {
  interface Tables {
    gh_contracts: ContractTable;
  }
}

export const selectContracts = (db: Db) => db.selectFrom('gh_contracts').selectAll();

export const createContractTables = (db: Db) =>
  createTable(
    db,
    'gh_contracts',
    `id bigint unsigned auto_increment primary key,
    entitlement_id bigint unsigned not null,
    is_automatic boolean null,
    title varchar(255) not null,
    terms mediumtext not null,
    document_url varchar(2000) null,
    customer_id bigint unsigned null,
    organization_id bigint unsigned null,
    billing_entity varchar(40) null,
    starts_at datetime(3) not null,
    ends_at datetime(3) null,
    terminated_at datetime(3) null,
    termination_reason varchar(32) null,
    created_at datetime(3) not null,
    unique key by_entitlement (entitlement_id, is_automatic),
    key by_billing_entity (billing_entity)`,
  );
