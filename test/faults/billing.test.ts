import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { sql } from 'kysely';
import { afterAll, expect, test } from 'vitest';
import { formatDatabaseUrl } from '../../sidecar/platform/config/database-url.ts';
import { packageRoot } from '../../sidecar/platform/package-info.ts';
import { createClient } from '../support/client.ts';
import { start } from '../support/commands.ts';
import { useStripeBilling } from '../support/stripe-billing.ts';

// The sidecar in this process only sets the scene and reads the outcome. Real processes on its database do the billing.
const billing = await useStripeBilling();
const { sidecar, stripe, llc, begin, instant, price, subscribe, invoices, entitlement, taken } = billing;

const wordpress = createServer((_request, response) => response.end('{"gatehouse_received":true}'));
await once(wordpress.listen(0, '127.0.0.1'), 'listening');
afterAll(() => wordpress.close().closeAllConnections());

/** Its test clock stands where this process has left it. */
async function startSidecar() {
  const { database, storageDir } = sidecar.config;
  const running = start(process.execPath, [join(packageRoot, 'dist/sidecar/cli/demo/sidecar-process.js')], {
    env: {
      ...billing.settings,
      GATEHOUSE_DATABASE_URL: formatDatabaseUrl(database),
      GATEHOUSE_STORAGE_DIR: storageDir,
      GATEHOUSE_WORDPRESS_URL: `http://127.0.0.1:${wordpress.address().port}`,
      GATEHOUSE_PORT: '0',
    },
  });
  const [, apiUrl] = /"url":"(.*?)"/.exec(await running.waitFor(/"msg":"listening"/));
  const { succeed } = createClient({ apiUrl, apiKey: (await sidecar.newKey('*')).key });
  return { ...running, runUntil: (day) => succeed('POST', '/v1/test-clock', { now: instant(day) }) };
}

async function subscribers(count, terms) {
  const plan = await price(1000, terms);
  return Promise.all(Array.from({ length: count }, () => subscribe(plan)));
}

/** `days` are the bounds of the periods. Each has one invoice, and that has one charge at Stripe. */
async function expectPaidOnce(all, days) {
  const bounds = days.map(instant);
  for (const one of all) {
    const periods = llc.takenFrom(one.card).map(({ payment_intent: payment, amount: amount_paid }, index) => {
      return { payment, amount_paid, period_start: bounds[index], period_end: bounds[index + 1] };
    });
    expect(taken(one.card)).toEqual(days.slice(1).map(() => 1000));
    expect(await invoices(one)).toMatchObject(periods);
    expect(await entitlement(one)).toMatchObject({ status: 'active', expires_at: bounds.at(-1) });
  }
}

async function expectNothingMore(running, day) {
  const charges = llc.all('charge').length;
  await Promise.all(running.map(({ runUntil }) => runUntil(day)));
  expect(llc.all('charge')).toHaveLength(charges);
  for (const list of ['subscriptions?set_aside=true', 'payments?status=pending'])
    expect(await sidecar.succeed('GET', `/v1/${list}`)).toEqual([]);
  expect((await sidecar.succeed('GET', '/v1/ledger/reconciliation')).problems).toEqual([]);
}

async function isWaitingForLock() {
  const { rows } = await sql`select 1 from information_schema.innodb_trx where trx_state = 'LOCK WAIT'`.execute(
    sidecar.db,
  );
  return rows.length > 0;
}

// One kill for all of these moments, since each kill leaves leases that must run out in real time.
test('killed before a charge, during it, after it and while recording it, it charges each period once', async () => {
  await begin();
  const all = await subscribers(5);
  const charged = () => all.filter(({ card }) => taken(card).length > 1).length;
  stripe.forgetsKeys = true;
  const held = {
    unprepared: stripe.stall(/payment_intents$/, 'after'),
    neverArrives: stripe.stall(/confirm$/, 'before'),
    arrivesLate: stripe.stall(/confirm$/, 'before'),
    unanswered: stripe.stall(/confirm$/, 'after'),
    unrecorded: stripe.stall(/confirm$/, 'after'),
  };
  await sidecar.setClock(instant('05-01'));
  const doomed = await startSidecar();
  await Promise.all(Object.values(held).map(({ reached }) => reached));
  await sidecar.db.transaction().execute(async (db) => {
    await db.selectFrom('gh_invoices').select('id').forUpdate().execute();
    held.unrecorded.resume();
    await expect.poll(isWaitingForLock, { interval: 200 }).toBe(true);
    await doomed.signal('SIGKILL');
  });
  expect([charged(), await Promise.all(all.map(billing.paid))]).toEqual([2, Array(5).fill([1000])]);

  // The dead sidecar's confirmation lands after the new one has found that payment unsent.
  const repeats = Array.from({ length: 3 }, () => stripe.stall(/confirm$/, 'before'));
  const restarted = await startSidecar();
  await Promise.all(repeats.map(({ reached }) => reached));
  held.arrivesLate.resume();
  await expect.poll(charged).toBe(3);
  for (const { resume } of repeats) resume();
  await restarted.runUntil('05-01');
  await expectPaidOnce(all, ['04-01', '05-01', '06-01']);
  await expectNothingMore([restarted], '05-03');
});

test('two sidecars on one database charge each period once, also when leases end while Stripe stalls', async () => {
  await begin();
  const all = await subscribers(8);
  stripe.forgetsKeys = true;
  const both = await Promise.all([startSidecar(), startSidecar()]);
  const [first, second] = both;
  await Promise.all(both.map(({ runUntil }) => runUntil('05-01')));
  await expectPaidOnce(all, ['04-01', '05-01', '06-01']);

  const held = all.map(() => stripe.stall(/confirm$/, 'before'));
  const slow = first.runUntil('06-01');
  await Promise.all(held.map(({ reached }) => reached));
  await sidecar.db.updateTable('gh_payment_attempts').set({ leased_by: null, leased_until: null }).execute();
  const takenOver = second.runUntil('06-01');
  await expect.poll(() => all.every(({ card }) => taken(card).length === 3)).toBe(true);
  for (const { resume } of held) resume();
  await Promise.all([slow, takenOver]);
  await sidecar.setClock(instant('06-01'));
  await expectPaidOnce(all, ['04-01', '05-01', '06-01', '07-01']);
  await expectNothingMore(both, '06-03');
});

test('after 40 days down, each period that has begun is charged once, and nobody has lost their access', async () => {
  await begin();
  const monthly = await subscribers(3);
  await billing.on('04-25');
  const weekly = await subscribers(2, { interval: 'week' });
  await billing.on('04-30');
  await sidecar.setClock(instant('06-09'));
  const restarted = await startSidecar();
  await restarted.runUntil('06-09');
  await expectPaidOnce(monthly, ['04-01', '05-01', '06-01', '07-01']);
  await expectPaidOnce(weekly, ['04-25', '05-02', '05-09', '05-16', '05-23', '05-30', '06-06', '06-13']);
  await expectNothingMore([restarted], '06-10');
});
