import { join } from 'node:path';
import { sql } from 'kysely';
import { beforeAll, describe, expect, test } from 'vitest';
import { formatDatabaseUrl } from '../../sidecar/platform/config/database-url.ts';
import { GATEHOUSE, run } from '../support/commands.ts';
import { mailsTo } from '../support/messages.ts';
import { scratchDir } from '../support/scratch.ts';
import { useSidecar } from '../support/sidecar.ts';
import { walletClient } from '../support/wallets.ts';

const sidecar = useSidecar({ now: '2026-03-01T10:00:00Z', options: { timezone_string: 'Africa/Kampala' } });
const { post, get, credit, reserve, transfer, open, refusal, addAssets, expectSound } = walletClient(sidecar);
beforeAll(addAssets);

const messages = ({ problems }) => problems.map(({ message }) => message);
const reconcile = (...flags) =>
  run(GATEHOUSE, ['reconcile', ...flags], {
    env: { GATEHOUSE_DATABASE_URL: formatDatabaseUrl(sidecar.config.database) },
  });

/** Runs the work while one column of one row is wrong. */
async function corrupted([table, where, column], work, error = 1) {
  const shift = (by) =>
    sql.raw(`update wp_gh_${table} set ${column} = ${column} + ${by} where ${where} limit 1`).execute(sidecar.db);
  await shift(error);
  return work().finally(() => shift(-error));
}

describe('a corrupt row is named', () => {
  const ids = {};
  beforeAll(async () => {
    ids.wallet = await open();
    ids.lot = (await credit(ids.wallet, '100')).lot.id;
    ids.entry = (await transfer(ids.wallet, await open(), '10', { fee: '1' })).transaction_id;
    ids.hold = (await reserve(ids.wallet, '20', { expires_at: '2026-05-01' })).id;
  });
  const fill = (text) => text.replace(/\$(\w+)/g, (_, name) => ids[name]);

  test.each([
    [
      ['journal_lines', "entry_id = '$entry' and account = 'revenue:fees'", 'amount'],
      'Entry $entry is for 11.00 POINTS, but has debits of 11.00 POINTS and credits of 11.01 POINTS.',
      'Account revenue:fees has 1.00 POINTS, but its journal lines come to 1.01 POINTS.',
    ],
    [
      ['journal_entries', "id = '$entry'", 'amount'],
      'Entry $entry is for 11.01 POINTS, but has debits of 11.00 POINTS and credits of 11.00 POINTS.',
    ],
    [
      ['wallet_balances', "wallet_id = '$wallet'", 'available'],
      'Wallet $wallet has 69.01 POINTS available, but its journal lines come to 69.00 POINTS.',
      'Wallet $wallet has 69.01 POINTS available, but its lots come to 69.00 POINTS.',
    ],
    [
      ['lots', "id = '$lot'", 'held'],
      'Lot $lot has 20.01 POINTS reserved, but its journal lines come to 20.00 POINTS.',
      'Wallet $wallet has 20.00 POINTS reserved, but its lots come to 20.01 POINTS.',
    ],
    [
      ['reservations', "id = '$hold'", 'amount'],
      'Wallet $wallet has 20.00 POINTS reserved, but its reservations come to 20.01 POINTS.',
    ],
    [
      ['account_balances', "account = 'issued'", 'balance'],
      'Account issued has -99.99 POINTS, but its journal lines come to -100.00 POINTS.',
    ],
  ])('in %j', async (place, ...expected) => {
    const report = await corrupted(place.map(fill), () => get('/ledger/reconciliation'));
    expect([report.ok, messages(report)]).toEqual([false, expected.map(fill)]);
    await expectSound();
  });

  test('as is a lost one', async () => {
    const rename = (from, to) =>
      sidecar.db.updateTable('gh_journal_entries').set({ id: to }).where('id', '=', from).execute();
    await rename(ids.entry, 'txn_zzz');
    const report = await get('/ledger/reconciliation');
    await rename('txn_zzz', ids.entry);
    expect(report.problems.map(({ subject }) => subject)).toEqual([ids.entry, 'txn_zzz']);
    expect(messages(report)[0]).toContain('is not in the journal');
  });

  test("by the command, and to the admin at three in the site's night", async () => {
    await sidecar.advance();
    expect(await get('/ledger/reconciliation/nightly')).toMatchObject({ ok: true });
    await corrupted(['lots', `id = '${ids.lot}'`, 'available'], async () => {
      expect(await reconcile()).toMatchObject({
        status: 2,
        stdout: expect.stringContaining(`Lot ${ids.lot} has 69.01`),
      });
      await sidecar.advance('2026-03-01T23:59:59Z');
      expect(await sidecar.events('ledger.problems_found')).toEqual([]);
      await sidecar.advance('2026-03-02T00:00:00Z');
      await sidecar.advance('2026-03-02T23:00:00Z');
    });
    expect(await get('/ledger/reconciliation/nightly')).toMatchObject({
      ok: false,
      checked_at: '2026-03-02T00:00:00.000Z',
    });
    expect(await mailsTo(sidecar, 'admin@example.com')).toMatchObject([{ text: expect.stringContaining(ids.lot) }]);
  });

  test("and holds up no other wallet's expiry", async () => {
    const [damaged, sound] = [await open('5'), await open('5')];
    const holds = [await reserve(damaged, '5'), await reserve(sound, '5')];
    const expired = async () => (await sidecar.events('reservation.expired')).map((data) => data.reservation_id);
    await corrupted(['lots', `wallet_id = '${damaged}'`, 'held'], () => sidecar.advance('2026-03-02T23:15:00Z'), -1);
    expect(await expired()).toEqual([holds[1].id]);
    expect(await refusal(`/reservations/${holds[0].id}/commit`, {})).toBe('409 RESERVATION_EXPIRED');
  });
});

describe("a provider's statement", () => {
  const upload = (csv, query = '') =>
    sidecar.api('POST', `/v1/ledger/statements?float=bank&asset=USD${query}`, Buffer.from(csv));
  async function check(csv, query) {
    const { data, error } = (await upload(csv, query)).body;
    if (data) await sidecar.succeed('DELETE', `/v1/ledger/statements/${data.id}`);
    return data ? messages(data) : error.message;
  }
  const CLEAN = 'reference,amount\nDEP-1,1250.50\nDÉP-2,2000.00\nPAY-1,-300.00\n';

  beforeAll(async () => {
    const wallet_id = await open();
    const move = (path, reference, amount, more) =>
      post(path, { wallet_id, asset: 'USD', float: 'bank', reference, amount, ...more });
    await move('/deposits', 'DEP-1', '1250.50');
    await post(`/transactions/${(await move('/deposits', 'DÉP-2', '200')).id}/reverse`);
    await move('/deposits', 'DÉP-2', '2000');
    await move('/deposits', 'ELSEWHERE', '5', { float: 'mtn' });
    await sidecar.setClock('2026-03-10T10:00:00Z');
    await move('/payouts', 'PAY-1', '300', { fee: '2' });
  });

  test('names what either side lacks or has differently, within its period', async () => {
    expect(await check(CLEAN)).toEqual([]);
    expect(await check('reference,amount\nDEP-1,1250.05\nDEP-9,7\nDÉP-2,2000\nDÉP-2,2000\n')).toEqual([
      '"DEP-1" of float:bank is 1250.05 USD in the statement, and 1250.50 USD in the ledger.',
      '"DEP-9" of float:bank is 7.00 USD in the statement, and not in the ledger.',
      '"DÉP-2" of float:bank is 4000.00 USD in the statement, and 2000.00 USD in the ledger.',
      '"PAY-1" of float:bank is not in the statement, and -300.00 USD in the ledger.',
    ]);
    expect(await check('reference,amount\nDEP-1,1250.50\nDÉP-2,2000\n', '&to=2026-03-09')).toEqual([]);
    expect(await check('reference,amount\nPAY-1,-300\n', '&from=2026-03-10')).toEqual([]);
  });

  test.each([
    [
      'in German',
      '\uFEFFAuszug März\r\n\r\nRef;Amount\r\nDEP-1;1.250,50 $\r\nDÉP-2;2.000\r\nPAY-1;300,00-\r\nTotal;2.950,50\r\n',
    ],
    [
      'in two columns',
      'Receipt No.,Paid In,Withdrawn,Status\nDEP-1,"1,250.50",,Completed\nDÉP-2,"2,000",,\nX,9,,Failed\nPAY-1,,300,\n',
    ],
    [
      'with types and currencies',
      'id\ttype\tamount\tcurrency\nDEP-1\tin\t1250.5\tusd\nDE\u0301P-2\tin\t2 000\tUSD\nE\tin\t1\tEUR\nPAY-1\tpayout\t300\tUSD',
    ],
    [
      'loosely, under a row of units',
      'id,dr/cr,amount,currency,status\n,,-,,-\nDEP-1,Cr.,1250.5,USD.,\nDÉP-2,Cr.,2000,ＵＳＤ,\nX,Cr.,1,USD,Expired\nPAY-1,Dr.,300,USD,',
    ],
    [
      'by an accountant',
      Buffer.from('\uFEFFreference,amount\nDEP-1,USD 1250.50\nDÉP-2,2000.00 CR\nPAY-1,($300.00)\n', 'utf16le'),
    ],
  ])('reads the same when written %s', async (_how, csv) => {
    expect(await check(csv)).toEqual([]);
  });

  test.each([
    ['reference,amount\nA,2.000\n', 'Line 2: "2.000" can be read in two ways'],
    ['reference,amount\nA,1.50\nB,1.505\n', 'Line 3: "1.505" is not an amount of USD'],
    ['reference,amount\nA,1.2E+3\n', 'Line 2: "1.2E+3" is not an amount'],
    ['reference,amount\nA,1,250.50\n', 'Line 2 has more cells than headings'],
    ['date,reference,amount\n2026-03-01,A,\n', 'Line 2 has no amount'],
    ['id,amount,currency\nA,1,USD\nB,1,US$\n', 'Line 3: "US$" is not the code of a currency'],
    ['Beleg,Betrag\nA,1\n', 'No row of the file has headings'],
  ])('%j is refused whole', async (csv, message) => {
    expect(await check(csv)).toContain(message);
    expect(await get('/ledger/statements')).toEqual([]);
  });

  test('is kept for every later reconciliation, and counts once where it overlaps another', async () => {
    const file = join(scratchDir({ 'march.csv': 'Beleg;Betrag\nDEP-1;1250,50\nLATE;1.000\n' }), 'march.csv');
    const options = '--float bank --asset USD --to 2026-03-01 --reference-column Beleg --amount-column Betrag';
    expect(await reconcile('--statement', file, ...options.split(' '))).toMatchObject({
      status: 2,
      stdout: '"LATE" of float:bank is 1000.00 USD in the statement, and not in the ledger.\n',
    });
    await upload(CLEAN);
    expect((await get('/ledger/reconciliation')).problems).toMatchObject([{ check: 'float', subject: 'float:bank' }]);
    await post('/deposits', {
      wallet_id: await open(),
      asset: 'USD',
      float: 'bank',
      reference: 'LATE',
      amount: '1000',
    });
    expect(await reconcile()).toMatchObject({ status: 0, stdout: 'The ledger adds up.\n' });
  });
});
