import { announceSidecar } from './adapters/wordpress/index.ts';
import { createApp } from './app.ts';
import { migrations } from './migrations.ts';
import type { Config } from './platform/config/config.ts';
import type { DataAccess } from './platform/context.ts';
import { connectDatabase } from './platform/database/connect.ts';
import { migrate } from './platform/database/migrate.ts';
import { withDeadline } from './platform/deadline.ts';
import { listen } from './platform/http/server.ts';
import type { Logger } from './platform/logger.ts';
import { TestClock } from './platform/test-clock.ts';

const LAST_WRITE_LIMIT_MS = 2000;

export interface Sidecar {
  url: string;
  data: DataAccess;
  /** Finishes the requests and work in hand, then closes everything. */
  stop(): Promise<void>;
}

function localUrl(host: string, port: number): string {
  const reachable = ['0.0.0.0', '::'].includes(host) ? '127.0.0.1' : host;
  return `http://${reachable.includes(':') ? `[${reachable}]` : reachable}:${port}`;
}

/** The test clock is an argument and not a setting, so that no configuration can expose it in production. */
export async function startSidecar(config: Config, log: Logger, { withTestClock = false } = {}): Promise<Sidecar> {
  const db = await connectDatabase(config.database);
  const undo: Array<() => Promise<unknown>> = [() => db.destroy()];
  const stop = async () => {
    for (const step of undo.splice(0).reverse()) await step().catch((error) => log.warn({ error }, 'stopping'));
  };

  try {
    const applied = await migrate(db, config.database.tablePrefix, migrations);
    if (applied.length > 0) log.info({ applied }, 'migrated');
    const { handle, runner, data, desk } = await createApp(
      db,
      config,
      log,
      withTestClock ? await TestClock.load(db) : undefined,
    );
    if (!(await data.read().site()).adminEmail) {
      log.warn({ table_prefix: config.database.tablePrefix }, 'WordPress is not installed under this table prefix');
    }

    undo.push(() => runner.stop());
    undo.push(() => withDeadline(desk.flush(), LAST_WRITE_LIMIT_MS));
    const server = await listen(handle, config.host, config.port, log);
    undo.push(() => server.close());
    const url = localUrl(config.host, server.port);
    const withdraw = await announceSidecar(db, config.sidecarUrl ?? url, log);
    undo.push(() => withDeadline(withdraw(), LAST_WRITE_LIMIT_MS));
    runner.start();
    return { url, data, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
