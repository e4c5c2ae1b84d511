import { createTable, type Migrations } from '../../platform/database/migrate.ts';
import { settleSetting } from '../../platform/settings.ts';
import { storeTime } from './stores/store.ts';

declare module '../../platform/database/tables.ts' {
  interface Tables {
    wp_options: { option_name: string; option_value: string };
    gh_sidecars: { url: string; started_at: Date; seen_at: Date };
  }
}

/** Orders that were paid before this are the store's past, which the sweep leaves alone. */
export const FIRST_START_SETTING = 'first_started_at';
export const SWEEP_DUE_SETTING = 'store_sweep_due_at';

export const wordpressMigrations: Migrations = {
  '0007_wordpress': async (db) => {
    await createTable(
      db,
      'gh_sidecars',
      'url varchar(191) primary key, started_at datetime(3) not null, seen_at datetime(3) not null',
    );
    // The plugin records here which deliveries it has acted on, and what it answered to an instruction.
    await createTable(
      db,
      'gh_receipts',
      'id varchar(100) primary key, state varchar(16) not null, answer text null, created_at datetime(3) not null',
    );
    await settleSetting(db, FIRST_START_SETTING, (await storeTime(db)).toISOString());
    await settleSetting(db, SWEEP_DUE_SETTING, '');
  },
};
