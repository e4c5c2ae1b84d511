import { sql } from 'kysely';
import { describe, expect, onTestFinished, test } from 'vitest';
import { migrations } from '../../sidecar/migrations.ts';
import { parseConfig } from '../../sidecar/platform/config/config.ts';
import { createDataAccess } from '../../sidecar/platform/data-access.ts';
import { connectDatabase } from '../../sidecar/platform/database/connect.ts';
import { migrate } from '../../sidecar/platform/database/migrate.ts';
import { Refusal } from '../../sidecar/platform/errors.ts';
import { createLogger } from '../../sidecar/platform/logger.ts';
import { readSetting, writeSetting } from '../../sidecar/platform/settings.ts';
import { subscribersOf } from '../../sidecar/platform/work/handlers.ts';
import { claim, markDone } from '../../sidecar/platform/work/queue.ts';
import { Runner } from '../../sidecar/platform/work/runner.ts';
import shipped from '../fixtures/shipped-migrations.json' with { type: 'json' };
import { scratchSettings } from '../support/scratch.ts';

async function connect(settings) {
  const db = await connectDatabase(parseConfig(settings).database);
  onTestFinished(() => db.destroy());
  return db;
}

describe('migrations', () => {
  test('are applied once when several sidecars start together', async () => {
    const settings = await scratchSettings();
    const applied = await Promise.all(
      [1, 2, 3, 4].map(async () => migrate(await connect(settings), 'wp_', migrations)),
    );
    expect(applied.flat().sort()).toEqual(Object.keys(migrations).sort());
  });

  // A database that has applied these refuses any that is sorted among them.
  test('follow those that have shipped', () => {
    expect(Object.keys(migrations).sort().slice(0, shipped.length)).toEqual(shipped);
  });

  test('add memberships to a database that has orders', async () => {
    const db = await connect(await scratchSettings());
    const earlier = shipped.slice(0, shipped.indexOf('0053_memberships'));
    await migrate(db, 'wp_', Object.fromEntries(earlier.map((name) => [name, migrations[name]])));
    const line = { order_id: 1, store_line_id: '1', product_id: 5, variation_id: 0, title: 'Old', quantity: 1 };
    await db
      .insertInto('gh_order_lines')
      .values({ ...line, refunded: 0, total: 100, adopted: 0 })
      .execute();
    await migrate(db, 'wp_', migrations);
    expect(await db.selectFrom('gh_order_lines').selectAll().execute()).toMatchObject([
      { ...line, price: null, is_trial: 0 },
    ]);
  });

  test('can be run again after being cut off before they were recorded', async () => {
    const db = await connect(await scratchSettings());
    await migrate(db, 'wp_', migrations);
    await writeSetting(db, 'kept', 'yes');
    await sql`delete from wp_gh_migrations`.execute(db);
    expect(await migrate(db, 'wp_', migrations)).toHaveLength(Object.keys(migrations).length);
    expect(await readSetting(db, 'kept')).toBe('yes');
  });

  test("refuse a newer version's database", async () => {
    const db = await connect(await scratchSettings());
    await migrate(db, 'wp_', { ...migrations, '9999_future': async () => {} });
    await expect(migrate(db, 'wp_', migrations)).rejects.toThrow('A newer Gatehouse has applied 9999_future');
  });

  test.each(['shop_', 'gh_', 'Wp2', ''])(
    'put every table under the prefix "%s", beside another site',
    async (prefix) => {
      const settings = await scratchSettings();
      await migrate(await connect(settings), 'other_', migrations);
      const db = await connect({ ...settings, GATEHOUSE_TABLE_PREFIX: prefix });
      await migrate(db, prefix, migrations);
      const tables = (await sql`show tables`.execute(db)).rows.flatMap(Object.values);
      const under = (start) => tables.filter((name) => name.startsWith(start)).map((name) => name.slice(start.length));
      expect(under(`${prefix}gh_`).sort()).toEqual(under('other_gh_').sort());
      expect(tables).toHaveLength(under('other_gh_').length * 2);
    },
  );
});

describe('queued work', () => {
  async function setUp({ jobs = {}, outbox = {} }) {
    const db = await connect(await scratchSettings());
    await migrate(db, 'wp_', migrations);
    const handlers = { inbox: {}, jobs, outbox, sweeps: {} };
    let nowMs = Date.parse('2030-01-01T00:00:00Z');
    const clock = { now: () => new Date(nowMs) };
    const data = createDataAccess({ db, clock, subscribersOf: (type) => subscribersOf(handlers, type), onQueued() {} });
    const newRunner = () => new Runner({ data, handlers, log: createLogger('silent') });
    return {
      db,
      data,
      newRunner,
      schedule: (payload, dueAt) => data.change('test', (change) => change.schedule('job', payload, dueAt)),
      job: () => db.selectFrom('gh_jobs').selectAll().executeTakeFirst(),
      runAfter(seconds) {
        nowMs += seconds * 1000;
        return newRunner().runDue();
      },
    };
  }

  test('is done once each when several runners share it', async () => {
    const done = [];
    const { schedule, newRunner } = await setUp({ jobs: { job: async (_change, n) => void done.push(n) } });
    const numbers = Array.from({ length: 60 }, (_, n) => n);
    for (const n of numbers) await schedule(n);
    await Promise.all([1, 2, 3, 4].map(() => newRunner().runDue()));
    expect(done.sort((a, b) => a - b)).toEqual(numbers);
  });

  test('waits for its time, and is not lost when that passes during downtime', async () => {
    const { schedule, runAfter, job } = await setUp({ jobs: { job: async () => {} } });
    await schedule({}, new Date('2030-01-02T00:00:00Z'));
    await runAfter(86_399);
    expect((await job()).state).toBe('pending');
    await runAfter(86_400 * 30);
    expect((await job()).state).toBe('done');
  });

  test('that fails leaves nothing behind, is retried with backoff, and is parked in the end', async () => {
    async function fail(change) {
      await writeSetting(change.db, 'half_done', 'yes');
      throw new Error('broken');
    }
    const { db, schedule, runAfter, job } = await setUp({ jobs: { job: fail } });
    await schedule({});
    const attempts = [];
    for (const seconds of [0, 1, 1, 3, 1])
      attempts.push(await runAfter(seconds).then(async () => (await job()).attempts));
    expect(attempts).toEqual([1, 1, 2, 2, 3]);

    for (let round = 0; round < 25; round++) await runAfter(900);
    expect(await job()).toMatchObject({ state: 'parked', attempts: 20, last_error: 'broken' });
    expect(await readSetting(db, 'half_done')).toBeUndefined();
  });

  test("is taken over when a dead worker's lease runs out, and that worker can no longer settle it", async () => {
    const { db, data, schedule } = await setUp({});
    await schedule({});
    const take = () => claim(data.read(), 'jobs', ['job']);
    const abandoned = await take();
    expect(await take()).toBeUndefined();
    await db
      .updateTable('gh_jobs')
      .set({ leased_until: new Date(0) })
      .execute();
    const takenOver = await take();
    expect([await markDone(data.read(), abandoned), await markDone(data.read(), takenOver)]).toEqual([false, true]);
  });

  test("comes only of a change that commits, and one subscriber's failure does not repeat another's delivery", async () => {
    const delivered = [];
    const outbox = {
      working: { events: 'all', deliver: async (event) => void delivered.push(event.data) },
      failing: { events: ['sold'], deliver: () => Promise.reject(new Error('down')) },
    };
    const { db, data, runAfter } = await setUp({ outbox });
    const sell = (n) =>
      data.change('test', async (change) => {
        await change.audit('sold', `sale:${n}`);
        await change.publish('sold', { n });
        if (n === 1) throw new Refusal(409, 'no', 'No.');
      });
    await expect(sell(1)).rejects.toThrow('No.');
    await sell(2);
    for (const seconds of [0, 60]) await runAfter(seconds);
    expect(delivered).toEqual([{ n: 2 }]);
    expect(await db.selectFrom('gh_audit_log').select('subject').execute()).toEqual([{ subject: 'sale:2' }]);
  });

  test('for one subscriber does not wait for a slow one', async () => {
    let release = () => {};
    const held = new Promise((resolve) => {
      release = resolve;
    });
    const delivered = [];
    const slow = { events: 'all', deliver: () => held };
    const { data, newRunner } = await setUp({
      outbox: { slow, quick: { events: 'all', deliver: async ({ type }) => void delivered.push(type) } },
    });
    for (const type of ['a', 'b']) await data.change('test', (change) => change.publish(type, {}));
    const runner = newRunner();
    runner.start();
    await expect.poll(() => delivered).toEqual(['a', 'b']);
    release();
    await runner.stop();
  });

  test('a change that loses a deadlock is run again', async () => {
    const { db, data } = await setUp({});
    for (const name of ['a', 'b']) await writeSetting(db, name, '');
    let holders = 0;
    const lockBoth = (first, second) =>
      data.change('test', async (change) => {
        await writeSetting(change.db, first, first);
        holders++;
        await expect.poll(() => holders).toBeGreaterThan(1);
        await writeSetting(change.db, second, first);
      });
    await Promise.all([lockBoth('a', 'b'), lockBoth('b', 'a')]);
    expect(holders).toBe(3);
    expect(await readSetting(db, 'a')).toBe(await readSetting(db, 'b'));
  });
});
