import { sql } from 'kysely';
import type { Db } from '../../platform/database/tables.ts';
import type { Logger } from '../../platform/logger.ts';

const HEARTBEAT_MS = 5000;

const databaseNow = sql<Date>`utc_timestamp(3)`;

/** Lists this sidecar's address where the plugin looks for one. The returned function takes it off the list. */
export async function announceSidecar(db: Db, url: string, log: Logger): Promise<() => Promise<void>> {
  const beat = () =>
    db
      .insertInto('gh_sidecars')
      .values({ url, started_at: databaseNow, seen_at: databaseNow })
      .onDuplicateKeyUpdate({ seen_at: databaseNow })
      .execute();

  await db.deleteFrom('gh_sidecars').where('seen_at', '<', sql<Date>`${databaseNow} - interval 1 hour`).execute();
  await beat();
  let inFlight: Promise<unknown> | undefined;
  const timer = setInterval(() => {
    inFlight ??= beat()
      .catch((error) => log.warn({ error }, 'heartbeat failed'))
      .finally(() => {
        inFlight = undefined;
      });
  }, HEARTBEAT_MS);

  return async () => {
    clearInterval(timer);
    await inFlight;
    await db.deleteFrom('gh_sidecars').where('url', '=', url).execute();
  };
}
