import { createTable, type Migrations } from '../../../platform/database/migrate.ts';

export interface KeyRecord {
  key_digest: string;
  license_id: number;
  /** The row that it came from, like `fluentcart:12`, where the other system's rows have lasting ids. */
  origin: string | null;
  /** JSON: what was last taken from the other system. Null for a key that is only remembered as retired. */
  imported: string | null;
}

declare module '../../../platform/database/tables.ts' {
  interface Tables {
    /** Outlives the licence and its key, so that an import can tell a new key from one that was withdrawn. */
    gh_key_records: KeyRecord;
    gh_imported_products: { product_id: number; imported: string };
  }
}

export const licenseTransferMigrations: Migrations = {
  '0010_license_transfer': async (db) => {
    await createTable(
      db,
      'gh_key_records',
      `key_digest char(32) character set ascii primary key,
      license_id bigint unsigned not null,
      origin varchar(64) null,
      imported mediumtext null,
      key by_origin (origin)`,
    );
    await createTable(
      db,
      'gh_imported_products',
      'product_id bigint unsigned primary key, imported mediumtext not null',
    );
  },
};
