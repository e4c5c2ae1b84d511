import { sql } from 'kysely';
import { afterAll, beforeAll } from 'vitest';
import { createApp } from '../../sidecar/app.ts';
import { migrations } from '../../sidecar/migrations.ts';
import { createApiKey } from '../../sidecar/platform/auth/api-keys.ts';
import { parseConfig } from '../../sidecar/platform/config/config.ts';
import { connectDatabase } from '../../sidecar/platform/database/connect.ts';
import { migrate } from '../../sidecar/platform/database/migrate.ts';
import { listen } from '../../sidecar/platform/http/server.ts';
import { createLogger } from '../../sidecar/platform/logger.ts';
import { writeSetting } from '../../sidecar/platform/settings.ts';
import { TestClock } from '../../sidecar/platform/test-clock.ts';
import { createClient } from './client.ts';
import { scratchSettings } from './scratch.ts';

export const STORE_URL = 'https://store.example';

async function addOptions(db, options) {
  await sql`create table wp_options (option_name varchar(191) primary key, option_value longtext)`.execute(db);
  const rows = Object.entries({ home: STORE_URL, blogname: 'Shop', admin_email: 'admin@example.com', ...options });
  await db
    .insertInto('wp_options')
    .values(rows.map(([option_name, option_value]) => ({ option_name, option_value })))
    .execute();
}

async function start({ now = '2026-12-21T10:14:00Z', options, settings }) {
  const webhookSecret = 'sample-secret';
  const config = parseConfig({
    ...(await scratchSettings()),
    GATEHOUSE_WOOCOMMERCE_WEBHOOK_SECRET: webhookSecret,
    ...settings,
  });
  const db = await connectDatabase(config.database);
  await migrate(db, 'wp_', migrations);
  await addOptions(db, options);
  await writeSetting(db, 'test_clock', now);

  const logLines = [];
  const log = createLogger('debug', { write: (line) => logLines.push(line) });
  const clock = await TestClock.load(db);
  const { handle, runner, data, desk, provisioners } = await createApp(db, config, log, clock);
  const server = await listen(handle, '127.0.0.1', 0, log);
  const url = `http://127.0.0.1:${server.port}`;
  const newKey = (...scopes) => data.change('test', (change) => createApiKey(change, { name: 'Test', scopes }));

  return {
    ...createClient({ apiUrl: url, storeUrl: url, apiKey: (await newKey('*')).key, webhookSecret }),
    url,
    db,
    data,
    desk,
    runner,
    provisioners,
    config,
    logLines,
    newKey,
    setClock: (instant) => clock.advanceTo(new Date(instant)),
    /** Moves the clock, if told to, and does all that is due, except what would leave through the outbox. */
    async advance(instant) {
      if (instant) await clock.advanceTo(new Date(instant));
      await runner.runDue(['inbox', 'jobs', 'sweeps']);
    },
    /** Links name the store, which would forward them here. */
    local: (link) => link.replace(STORE_URL, url),
    /** The data of the events of one type, oldest first. */
    async events(type) {
      const rows = await db
        .selectFrom('gh_outbox')
        .select('payload')
        .where('kind', '=', 'wordpress')
        .orderBy('id')
        .execute();
      const events = rows.map((row) => JSON.parse(row.payload));
      return events.filter((event) => event.type === type).map((event) => event.data);
    },
    async runJobs() {
      const next = () => db.selectFrom('gh_jobs').select('id').where('attempts', '=', 0).executeTakeFirst();
      for (let job = await next(); job; job = await next()) await runner.runItem('jobs', job.id);
    },
    stop: () =>
      server
        .close()
        .then(() => desk.flush())
        .then(() => db.destroy()),
  };
}

/** The real app on its own database, for one suite. There is no WordPress, so events stay in the outbox. */
export function useSidecar(options = {}) {
  const sidecar = {};
  beforeAll(async () => {
    Object.assign(sidecar, await start(options));
  });
  afterAll(() => sidecar.stop());
  return sidecar;
}
