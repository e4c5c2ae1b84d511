import { createTable, type Migrations } from '../../platform/database/migrate.ts';

declare module '../../platform/database/tables.ts' {
  interface Tables {
    /** Keys and signatures are base64. The row with the highest id is the key in use. */
    gh_signing_keys: {
      id: number;
      public_key: string;
      /** Erased when the key is replaced. */
      private_key: string | null;
      /** The previous key's signature on this one. */
      endorsement: string | null;
      created_at: Date;
    };
  }
}

export const signingMigrations: Migrations = {
  '0011_signing': (db) =>
    createTable(
      db,
      'gh_signing_keys',
      `id int unsigned primary key,
      public_key varchar(64) not null,
      private_key varchar(128) null,
      endorsement varchar(128) null,
      created_at datetime(3) not null`,
    ),
};
