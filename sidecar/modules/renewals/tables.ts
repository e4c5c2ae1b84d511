import type { Selectable } from 'kysely';
import { createTable, type Migrations } from '../../platform/database/migrate.ts';
import type { SubscriptionEnd } from '../entitlements/index.ts';
import { subscriptionMigrations } from '../orders/index.ts';

interface EndRequestTable {
  subscription_ref: string;
  ends: SubscriptionEnd;
  /** While it is `asked`, it counts in place of what the mirror shows. */
  state: 'asked' | 'refused' | 'settled';
  asked_at: Date;
}

export type EndRequest = Selectable<EndRequestTable>;

declare module '../../platform/database/tables.ts' {
  interface Tables {
    /** For entitlements without a licence. A licence keeps its own. */
    gh_entitlement_histories: { entitlement_id: number; history: string };
    gh_renewal_states: { entitlement_id: number; state: string };
    /** The last thing that each subscription's biller was asked for. */
    gh_end_requests: EndRequestTable;
  }
}

const DEFINITIONS = {
  gh_entitlement_histories: 'entitlement_id bigint unsigned primary key, history mediumtext not null',
  gh_renewal_states: 'entitlement_id bigint unsigned primary key, state mediumtext not null',
  gh_end_requests: `subscription_ref varchar(100) primary key,
    ends varchar(16) not null,
    state varchar(16) not null,
    asked_at datetime(3) not null`,
};

export const renewalMigrations: Migrations = {
  ...subscriptionMigrations,
  '0017_terms': async (db) => {
    for (const [name, definition] of Object.entries(DEFINITIONS)) await createTable(db, name, definition);
  },
};
