import { Option } from 'commander';
import { readSite, withWpConfig } from '../adapters/wordpress/index.ts';
import { migrations } from '../migrations.ts';
import { systemClock } from '../platform/clock.ts';
import { type Config, parseConfig, type Settings, settingsIn } from '../platform/config/config.ts';
import type { DataAccess } from '../platform/context.ts';
import { createDataAccess } from '../platform/data-access.ts';
import { connectDatabase } from '../platform/database/connect.ts';
import { migrate } from '../platform/database/migrate.ts';
import type { Db } from '../platform/database/tables.ts';

export const wordpressOption = () =>
  new Option('--wordpress <dir>', "take the database and table prefix from this site's wp-config.php");

/** Flags beat the environment, which beats wp-config.php. */
export function loadConfig(wordpressDir: string | undefined, flags: Settings = {}): Config {
  const given = { ...settingsIn(process.env), ...settingsIn(flags) };
  return parseConfig(wordpressDir ? withWpConfig(given, wordpressDir, process.env) : given, wordpressDir);
}

/** Runs one piece of work on an up-to-date database. `applied` names the migrations that this took. */
export async function withDatabase<Result>(config: Config, work: (db: Db, applied: string[]) => Promise<Result>) {
  const db = await connectDatabase(config.database);
  try {
    return await work(db, await migrate(db, config.database.tablePrefix, migrations));
  } finally {
    await db.destroy();
  }
}

/** For work that announces nothing: a command has no subscribers to queue events for. */
export function withData<Result>(config: Config, work: (data: DataAccess) => Promise<Result>): Promise<Result> {
  return withDatabase(config, (db) =>
    work(
      createDataAccess({
        db,
        clock: systemClock,
        readSite: (connection) => readSite(connection, config.publicUrl),
        subscribersOf: () => [],
        onQueued: () => {},
      }),
    ),
  );
}
