import { createTable, type Migrations } from '../../../platform/database/migrate.ts';

export type Party = 'admin' | 'customer';
export type Verdict = 'approved' | 'rejected';

/** What provisioning remembers of an entitlement. An ordinary sale needs no row. */
export interface Progress {
  admin_verdict: Verdict | null;
  customer_verdict: Verdict | null;
  /** An admin chose its class, so it does not take its product's. */
  is_classified: number;
  /** Its expiry stands against the terms of what is about to be issued. */
  keeps_date: number;
  /** Runs that found WordPress unreachable, and runs that failed otherwise, since the last that worked. */
  outages: number;
  failures: number;
  last_error: string | null;
  retry_at: Date | null;
}

declare module '../../../platform/database/tables.ts' {
  interface Tables {
    gh_provisionings: Progress & { entitlement_id: number };
  }
}

export const provisioningMigrations: Migrations = {
  '0019_provisioning': (db) =>
    createTable(
      db,
      'gh_provisionings',
      `entitlement_id bigint unsigned primary key,
      admin_verdict varchar(8) null,
      customer_verdict varchar(8) null,
      is_classified boolean not null,
      keeps_date boolean not null,
      outages int unsigned not null,
      failures int unsigned not null,
      last_error varchar(1000) null,
      retry_at datetime(3) null`,
    ),
};
