import { randomInt, randomUUID } from 'node:crypto';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { createConnection } from 'mysql2/promise';
import { ensureDatabase } from '../../dist/sidecar/cli/local/mariadb.js';
import { formatDatabaseUrl } from '../../dist/sidecar/platform/config/database-url.js';
import { bareTransfers } from './baseline-transfer.js';
import { measureRate } from './load.js';
import { atLeast, medianRates, under } from './measure.js';
import { createKey, GATEHOUSE, startNode } from './stores.js';
import { loadWallets, WALLETS, walletId } from './wallets.js';

const MANY_ENTRIES = 1_000_000;
const PRINT_PEAK = 'data:text/javascript,process.on("exit",()=>console.log(process.resourceUsage().maxRSS))';

async function openLedger(processes, mariadb, dir, entryCount) {
  await mkdir(dir);
  const databaseUrl = formatDatabaseUrl(await ensureDatabase(mariadb.address, `ledger_${entryCount}`));
  const env = { GATEHOUSE_DATABASE_URL: databaseUrl, GATEHOUSE_STORAGE_DIR: join(dir, 'files') };
  const node = ['env', '-i', `GATEHOUSE_DATABASE_URL=${databaseUrl}`, process.execPath];
  const apiKey = await createKey(processes, databaseUrl);
  const connection = await createConnection(databaseUrl);
  connection.on('error', () => {});
  await connection.query("update wp_gh_nightly_reconciliation set due_at = '2999-01-01'");
  await loadWallets(connection, entryCount);

  /** It fails unless everything adds up. */
  async function reconcile() {
    const startedAt = performance.now();
    const printed = await processes.run('Reconciling', [...node, '--import', PRINT_PEAK, GATEHOUSE, 'reconcile']);
    return { megabytes: printed.trim().split('\n').at(-1) / 1024, seconds: (performance.now() - startedAt) / 1000 };
  }
  const serve = async (name) => (await startNode(processes, dir, name, [GATEHOUSE, 'serve'], env)).url;
  return { databaseUrl, connection, reconcile, serve, auth: `Authorization: Bearer ${apiKey}\r\n` };
}

/** Two wallets of those from `first` on. */
function pairAmong(count = WALLETS, first = 0) {
  const from = randomInt(count);
  return [first + from, first + ((from + randomInt(1, count)) % count)];
}

function writes({ auth }, url, bodyOf, ...range) {
  function nextCall() {
    const [from, to] = pairAmong(...range).map(walletId);
    return {
      headers: `${auth}Idempotency-Key: ${randomUUID()}\r\n`,
      body: JSON.stringify({ asset: 'POINTS', amount: '1.00', ...bodyOf(from, to) }),
      expected: ['"status":"completed"', `wallet_id":"${to}"`],
    };
  }
  return (seconds) => measureRate(url, nextCall, seconds);
}

const transfer = (from_wallet_id, to_wallet_id) => ({ from_wallet_id, to_wallet_id });
const transferWithFee = (...pair) => ({ ...transfer(...pair), fee: '0.05' });
const credit = (_from, wallet_id) => ({ wallet_id });

/** Of the wallet with the most entries. */
function balanceReads({ auth }, url) {
  const call = { path: `/v1/wallets/${walletId(0)}`, headers: auth, expected: [walletId(0), '"available":"'] };
  return (seconds) => measureRate(url, () => call, seconds);
}

/** Each of two sidecars has half of the wallets, so the seller's accounts are all that they could wait for. */
async function waitsOnSharedAccounts(ledger, urls) {
  const waits = async () =>
    Number((await ledger.connection.query("show global status like 'Innodb_row_lock_waits'"))[0][0].Value);
  const before = await waits();
  for (const [path, bodyOf] of Object.entries({ credits: credit, transfers: transferWithFee })) {
    const half = WALLETS / 2;
    await Promise.all(urls.map((url, index) => writes(ledger, `${url}/v1/${path}`, bodyOf, half, index * half)(3)));
  }
  return (await waits()) - before;
}

export async function benchLedger(processes, mariadb, { dir }) {
  console.log(`Loading ${WALLETS.toLocaleString('en')} wallets, and ${MANY_ENTRIES.toLocaleString('en')} entries…`);
  const usual = await openLedger(processes, mariadb, join(dir, 'usual'), WALLETS);
  const large = await openLedger(processes, mariadb, join(dir, 'large'), MANY_ENTRIES);
  const [small, big] = [await usual.reconcile(), await large.reconcile()];
  const [url, largeUrl] = [await usual.serve('sidecar'), await large.serve('sidecar')];

  const rates = {
    ...(await medianRates({
      'balance reads': balanceReads(usual, url),
      'balance reads, large': balanceReads(large, largeUrl),
    })),
    ...(await medianRates({
      'bare SQL transfers': await bareTransfers(usual.databaseUrl, pairAmong),
      transfers: writes(usual, `${url}/v1/transfers`, transfer),
      'transfers with a fee': writes(usual, `${url}/v1/transfers`, transferWithFee),
      credits: writes(usual, `${url}/v1/credits`, credit),
    })),
    'entries reconciled': MANY_ENTRIES / big.seconds,
  };
  const waits = await waitsOnSharedAccounts(usual, [url, await usual.serve('second')]);
  await usual.reconcile();
  const goals = [
    ...['transfers', 'transfers with a fee'].map((name) =>
      atLeast(`${name} ÷ bare SQL`, rates[name] / rates['bare SQL transfers'], 0.33),
    ),
    under('Waits for the issuing and fee accounts', waits, 1),
    atLeast('balance reads, large ÷ usual', rates['balance reads, large'] / rates['balance reads'], 0.9),
    under(
      `Memory of reconciling, large ÷ usual (${big.megabytes.toFixed(0)} MB)`,
      big.megabytes / small.megabytes,
      1.2,
    ),
  ];
  return { rates, goals };
}
