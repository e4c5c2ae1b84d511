import { Migrator, sql } from 'kysely';
import { errorCode, SetupError, safeMessage } from '../errors.ts';
import { tablePrefixPlugin } from './table-prefix.ts';
import type { Db } from './tables.ts';

/**
 * Migrations run in order of name, across all modules. MySQL cannot roll back a schema change, so each one must
 * be safe to run again after being cut off halfway.
 */
export type Migrations = Record<string, (db: Db) => Promise<void>>;

export async function createTable(db: Db, name: string, definition: string): Promise<void> {
  await sql`create table if not exists ${sql.table(name)} (${sql.raw(definition)})
    engine = InnoDB row_format = dynamic default charset = utf8mb4 collate = utf8mb4_bin`.execute(db);
}

/** Applies what is missing and returns its names. A database lock makes sidecars that start together take turns. */
export async function migrate(db: Db, tablePrefix: string, migrations: Migrations): Promise<string[]> {
  const prefixed = tablePrefixPlugin(tablePrefix);
  const steps = Object.entries(migrations).map(([name, up]) => [
    name,
    { up: (connection: Db) => up(connection.withPlugin(prefixed)) },
  ]);
  const { error, results = [] } = await new Migrator({
    db: db.withoutPlugins(),
    provider: { getMigrations: async () => Object.fromEntries(steps) },
    migrationTableName: `${tablePrefix}gh_migrations`,
    migrationLockTableName: `${tablePrefix}gh_migration_lock`,
  }).migrateToLatest();

  if (!error) return results.map((result) => result.migrationName);
  const unknown = /previously executed migration (\S+) is missing/.exec(safeMessage(error))?.[1];
  if (unknown) throw new SetupError(`A newer Gatehouse has applied ${unknown} to this database. Upgrade this one.`);
  const failed = results.find((result) => result.status === 'Error')?.migrationName;
  throw new SetupError(`${failed ? `Migration ${failed}` : 'Migrating'} failed: ${safeMessage(error)}`);
}

/** Does nothing when it is there, which MySQL has no syntax for. */
export async function addColumn(db: Db, table: string, definition: string): Promise<void> {
  try {
    await sql`alter table ${sql.table(table)} add column ${sql.raw(definition)}`.execute(db);
  } catch (error) {
    if (errorCode(error) !== 'ER_DUP_FIELDNAME') throw error;
  }
}
