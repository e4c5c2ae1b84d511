import fc from 'fast-check';
import { sql } from 'kysely';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { createApp } from '../../sidecar/app.ts';
import { fund, withBooks } from '../../sidecar/modules/ledger/index.ts';
import { connectDatabase } from '../../sidecar/platform/database/connect.ts';
import { listen } from '../../sidecar/platform/http/server.ts';
import { createLogger } from '../../sidecar/platform/logger.ts';
import { TestClock } from '../../sidecar/platform/test-clock.ts';
import { createClient } from '../support/client.ts';
import { LedgerModel } from '../support/ledger-model.ts';
import { useSidecar } from '../support/sidecar.ts';
import { walletClient } from '../support/wallets.ts';

const sidecar = useSidecar();
const here = walletClient(sidecar);
const { send, get, reserve, open, balance, addAssets, expectSound } = here;
beforeAll(addAssets);
afterAll(expectSound);

const now = () => sidecar.data.read().now.getTime();
const times = (count, work) => Promise.all(Array.from({ length: count }, (_, index) => work(index)));
const tally = (answers) =>
  answers
    .map(({ body }) => body.error?.code ?? 'ok')
    .reduce((all, code) => Object.assign(all, { [code]: (all[code] ?? 0) + 1 }), {});

/** Another sidecar on the same database, with a clock of its own. */
async function startAnother(apiKey) {
  const db = await connectDatabase(sidecar.config.database);
  const log = createLogger('silent');
  const clock = await TestClock.load(db);
  const app = await createApp(db, sidecar.config, log, clock);
  const server = await listen(app.handle, '127.0.0.1', 0, log);
  onTestFinished(() => server.close().then(() => db.destroy()));
  const client = createClient({
    apiUrl: `http://127.0.0.1:${server.port}`,
    apiKey: apiKey ?? (await sidecar.newKey('*')).key,
  });
  return { ...walletClient(client), ...app, clock };
}

/** Starts a transaction, and keeps it open until the returned function is called. */
const holdOpen = (work) =>
  new Promise((started) => {
    const done = sidecar.data.change('test', async (change) => {
      await work(change);
      await new Promise((resolve) => started(() => resolve() ?? done));
    });
  });

test('random operations agree with a model, lot by lot', async () => {
  const [wallet, amount] = [fc.nat(2), fc.integer({ min: 1, max: 900 })];
  const spend = {
    ...{ wallet, amount },
    strategy: fc.constantFrom('fifo', 'lifo', 'expiring_first'),
    intent: fc.constantFrom(undefined, 'food', 'fuel'),
  };
  const step = (action, weight, fields) => ({
    weight,
    arbitrary: fc.record({ action: fc.constant(action), ...fields }),
  });
  const steps = fc.oneof(
    step('credit', 5, {
      wallet,
      amount: amount.map((cents) => cents * 2),
      minutes: fc.constantFrom(0, 0, 10, 25),
      only: fc.constantFrom(undefined, undefined, 'food'),
    }),
    step('debit', 2, spend),
    step('transfer', 3, { ...spend, hop: fc.integer({ min: 1, max: 2 }), fee: fc.nat(50) }),
    step('reserve', 4, spend),
    step('commit', 3, { back: fc.nat(1), amount: fc.integer({ min: 1, max: 400 }) }),
    step('release', 1, { back: fc.nat(1) }),
    step('reverse', 1, { back: fc.nat(1) }),
    step('wait', 2, { minutes: fc.constantFrom(5, 10), sweeps: fc.boolean() }),
  );
  const decimal = (cents) => (cents / 100).toFixed(2);
  const cents = (text = '0') => Number(text.replace('.', ''));
  const seen = new Set();

  const agrees = fc.asyncProperty(fc.array(steps, { minLength: 40, maxLength: 40 }), async (story) => {
    const model = new LedgerModel(3, now());
    const wallets = await times(3, () => open());
    const made = { reserve: [], debit: [] };
    for (const given of story) {
      const { action, minutes, only, strategy, intent } = given;
      const targets = made[action === 'reverse' ? 'debit' : 'reserve'];
      const input = { ...given, to: (given.wallet + given.hop) % 3, index: targets.length - 1 - given.back };
      if (input.index < 0) continue;
      const money = { asset: 'POINTS', amount: decimal(given.amount) };
      const own = { ...money, wallet_id: wallets[given.wallet] };
      const selection = { intent, lot_selection: { strategy } };
      const lot = {
        expires_at: minutes ? new Date(now() + minutes * 60_000).toISOString() : null,
        restrictions: only && [{ type: 'use', allowed: [only] }],
      };
      const requests = {
        credit: ['/credits', { ...own, lot }],
        debit: ['/debits', { ...own, ...selection }],
        reserve: ['/reservations', { ...own, ...selection }],
        transfer: [
          '/transfers',
          {
            ...money,
            ...selection,
            fee: decimal(given.fee),
            from_wallet_id: own.wallet_id,
            to_wallet_id: wallets[input.to],
          },
        ],
        commit: [`/reservations/${targets[input.index]}/commit`, { amount: money.amount }],
        release: [`/reservations/${targets[input.index]}/release`, {}],
        reverse: [`/transactions/${targets[input.index]}/reverse`, {}],
      };
      const expected = model[action](input);
      seen.add(`${action} ${expected}`);
      if (action === 'wait') {
        await sidecar[given.sweeps ? 'advance' : 'setClock'](new Date(model.now));
        continue;
      }
      const { data, error } = (await send(...requests[action])).body;
      expect(error?.code ?? 'ok', JSON.stringify(given)).toBe(expected);
      if (data) made[action]?.push(data.id);
    }
    for (const [index, id] of wallets.entries()) {
      const [available, reserved] = (await balance(id)) ?? [];
      const lots = (await get(`/wallets/${id}/lots?limit=100`)).map((lot) => cents(lot.available)).reverse();
      expect({ lots, available: cents(available), reserved: cents(reserved) }).toEqual(model.stateOf(index));
    }
  });
  await fc.assert(agrees, { seed: 20_240_115, numRuns: 15, endOnFailure: true });
  expect([...seen]).toEqual(
    expect.arrayContaining(['commit ok', 'commit RESERVATION_EXPIRED', 'reverse ok', 'transfer ok']),
  );
});

describe('at the same moment, through two sidecars,', () => {
  test('fifty spends of one balance never overdraw it', async () => {
    const clients = [here, await startAnother()];
    const [wallet_id, to_wallet_id] = [await open('60', '40'), await open()];
    const money = { asset: 'POINTS', amount: '7' };
    const spends = [
      ['/debits', { ...money, wallet_id }],
      ['/reservations', { ...money, wallet_id }],
      ['/transfers', { ...money, from_wallet_id: wallet_id, to_wallet_id }],
    ];
    const answers = await times(50, (index) => clients[index % 2].send(...spends[index % 3]));
    expect(tally(answers)).toEqual({ ok: 14, INSUFFICIENT_BALANCE: 36 });
    expect((await balance(wallet_id))[0]).toBe('2.00');
  });

  test('opposing transfers all succeed, and reconciling meanwhile finds nothing', async () => {
    const clients = [here, await startAnother()];
    const wallets = await times(3, () => open('100'));
    const transfers = times(120, (index) => {
      const [from_wallet_id, to_wallet_id] = [
        wallets[index % 3],
        wallets[(index + 1 + (Math.floor(index / 6) % 2)) % 3],
      ];
      return clients[index % 2].send('/transfers', {
        from_wallet_id,
        to_wallet_id,
        asset: 'POINTS',
        amount: '1',
        fee: '0.25',
      });
    });
    for (let count = 0; count < 5; count++) await expectSound();
    expect(tally(await transfers)).toEqual({ ok: 120 });
    expect(await times(3, (index) => balance(wallets[index]))).toEqual(Array(3).fill(['90.00', '0.00']));
  });

  test('a commit that races its expiry has one winner', async () => {
    const ahead = await startAnother();
    const holds = await times(30, async () => reserve(await open('10'), '10'));
    await ahead.clock.advanceTo(new Date(holds[0].expires_at));
    const [answers] = await Promise.all([
      times(30, (index) => send(`/reservations/${holds[index].id}/commit`, {})),
      times(15, (index) => ahead.get(`/wallets/${holds[index * 2].wallet_id}`)),
      ahead.runner.runDue(['sweeps']),
    ]);
    const announced = (await sidecar.events('reservation.expired')).map(({ reservation_id }) => reservation_id);
    for (const [index, { id, wallet_id }] of holds.entries()) {
      const outcome = [
        answers[index].body.error?.code,
        await balance(wallet_id),
        announced.filter((other) => other === id).length,
      ];
      expect([
        [undefined, ['0.00', '0.00'], 0],
        ['RESERVATION_EXPIRED', ['10.00', '0.00'], 1],
      ]).toContainEqual(outcome);
    }
    await sidecar.setClock(holds[0].expires_at);
  });

  test('one transaction is reversed once', async () => {
    const clients = [here, await startAnother()];
    const { id } = await here.credit(await open('50'), '10');
    const answers = await times(10, (index) => clients[index % 2].send(`/transactions/${id}/reverse`, {}));
    expect(tally(answers)).toEqual({ ok: 1, ALREADY_REVERSED: 9 });
  });
});

describe('while a credit to one wallet is still uncommitted,', () => {
  const creditSlowly = (id) =>
    holdOpen((change) => withBooks(change, [id], (books) => fund(books, books.purse(id, 'POINTS'), 100n, {})));
  const waiting = async () =>
    (
      await sql`select id from information_schema.processlist where db = database() and time_ms > 30 and info like '%gh_%'`.execute(
        sidecar.db,
      )
    ).rows.length;

  test('other wallets wait neither for it nor for the issuing account', async () => {
    const [busy, other] = [await open(), await open()];
    const end = await creditSlowly(busy);
    const queued = here.credit(busy, '2');
    await times(10, () => here.credit(other, '1'));
    expect([await balance(busy), await balance(other)]).toEqual([undefined, ['10.00', '0.00']]);
    await Promise.all([end(), queued]);
    expect(await balance(busy)).toEqual(['3.00', '0.00']);
  });

  test('a repeat of a waiting request gets its answer, as does one to a sidecar that starts later', async () => {
    const { key } = await sidecar.newKey('*');
    const [first, second] = [await startAnother(key), await startAnother(key)];
    const wallet_id = await open();
    const end = await creditSlowly(wallet_id);
    const request = ['/credits', { wallet_id, asset: 'POINTS', amount: '5' }, 'slow'];
    const answers = Promise.all([first.send(...request), second.send(...request)]);
    await expect.poll(waiting).toBe(2);
    await end();
    const all = [...(await answers), await (await startAnother(key)).send(...request)];
    expect(all.map(({ status, body }) => [status, body])).toEqual(Array(3).fill([201, all[0].body]));
    expect(await balance(wallet_id)).toEqual(['6.00', '0.00']);
  });
});
