import type { ColumnType, Generated, Kysely } from 'kysely';

/** The driver gives a BIGINT as a number, or as a string once it is past 2^53. */
export type MoneyColumn = ColumnType<number | string, bigint, bigint>;

export interface WorkTable {
  id: Generated<number>;
  kind: string;
  dedupe_key: string;
  payload: string;
  state: Generated<'pending' | 'done' | 'parked'>;
  due_at: Date;
  attempts: Generated<number>;
  leased_until: Date | null;
  last_error: string | null;
  created_at: Date;
  finished_at: Date | null;
}

/** The platform's tables, named without the WordPress prefix. Each module merges its own into this interface. */
export interface Tables {
  gh_settings: { name: string; value: string };
  gh_inbox: WorkTable;
  gh_outbox: WorkTable;
  gh_jobs: WorkTable;
  gh_audit_log: {
    id: Generated<number>;
    occurred_at: Date;
    actor: string;
    action: string;
    subject: string;
    details: string;
  };
  gh_api_keys: {
    id: Generated<number>;
    name: string;
    key_hash: string;
    key_start: string;
    scopes: string;
    created_at: Date;
    revoked_at: Date | null;
  };
  gh_idempotency_keys: { key_hash: string; request_hash: string; response: string | null; created_at: Date };
}

export type Db = Kysely<Tables>;
