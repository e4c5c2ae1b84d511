import { createHash, randomInt } from 'node:crypto';
import { once } from 'node:events';
import { mkdir } from 'node:fs/promises';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { createConnection } from 'mysql2/promise';
import { ensureDatabase } from '../../dist/sidecar/cli/local/mariadb.js';
import { Processes } from '../../dist/sidecar/cli/local/processes.js';
import { formatDatabaseUrl } from '../../dist/sidecar/platform/config/database-url.js';
import { bareTransfers } from './baseline-transfer.js';
import { atLeast, medianRates, residentMegabytes, under } from './measure.js';
import { createKey, startNode } from './stores.js';
import { copySubscriptions } from './subscriptions.js';
import { WALLETS } from './wallets.js';

const [SMALL, LARGE, SLOW] = [10_000, 100_000, 1000];
const [DELAY_SECONDS, OVERLAP] = [0.3, 20];
const ONE_WITH_CREDIT_IN = 20;
const [SOLD, ALMOST_DUE, DUE] = ['2030-01-01T12:00:00Z', '2030-02-01T11:00:00Z', '2030-02-01T12:00:00Z'];
const WITH_TEST_CLOCK = fileURLToPath(new URL('../../dist/sidecar/cli/demo/sidecar-process.js', import.meta.url));

/** It never answers, so events and mail wait in the outbox. */
async function silentSite() {
  const server = createServer((socket) => socket.on('error', () => {}).unref()).listen(0, '127.0.0.1');
  await once(server.unref(), 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

async function openShop(processes, mariadb, dir, name) {
  await mkdir(dir);
  const databaseUrl = formatDatabaseUrl(await ensureDatabase(mariadb.address, name));
  const apiKey = await createKey(processes, databaseUrl);
  const connection = await createConnection(databaseUrl);
  connection.on('error', () => {});
  await connection.query("update wp_gh_nightly_reconciliation set due_at = '2999-01-01'");
  await connection.query('create table wp_options (option_name varchar(191) primary key, option_value longtext)');
  await connection.query("insert into wp_options values ('home', ?), ('timezone_string', 'Europe/Warsaw')", [
    await silentSite(),
  ]);
  const env = {
    GATEHOUSE_DATABASE_URL: databaseUrl,
    GATEHOUSE_STORAGE_DIR: join(dir, 'files'),
    GATEHOUSE_GATEWAY_CONCURRENCY: OVERLAP,
  };

  /** Runs the work on a new sidecar whose clock stands at that time. */
  async function at(time, work) {
    await connection.query("replace into wp_gh_settings (name, value) values ('test_clock', ?)", [time]);
    const own = new Processes();
    const { url, pid } = await startNode(own, dir, 'sidecar', [WITH_TEST_CLOCK], env);
    async function api(method, path, body) {
      const response = await fetch(url + path, {
        method,
        headers: { Authorization: `Bearer ${apiKey}` },
        body: JSON.stringify(body),
      });
      if (!response.ok) throw new Error(`${path}: ${await response.text()}`);
      return (await response.json()).data;
    }
    try {
      return await work({ url, pid, api });
    } finally {
      process.kill(pid, 'SIGKILL');
      await own.stopAll();
    }
  }
  const count = async (from) => Number((await connection.query(`select count(*) n from ${from}`))[0][0].n);
  return { databaseUrl, connection, at, count };
}

async function stock(shop, size, card) {
  await shop.at(SOLD, async ({ api }) => {
    await api('PUT', '/v1/products/1', { title: 'Plugin', slug: 'plugin', class: 'PLG' });
    await api('POST', '/wp-json/fluent-cart/v2/licensing/products/1/settings', {
      settings: { enabled: 'yes', version: '1.0.0', variations: [] },
    });
    const rate = await api('POST', '/v1/tax-rates', { name: 'VAT', percent: '23' });
    const price = await api('POST', '/v1/prices', {
      amount: 4900,
      currency: 'USD',
      interval: 'month',
      product_id: 1,
      tax_rate_ids: [rate.id],
    });
    await api('POST', '/v1/subscriptions', {
      price: price.id,
      email: 'buyer1@example.com',
      gateway: 'test',
      payment_method: card,
    });
  });
  await shop.at(ALMOST_DUE, async ({ api }) => {
    while (await shop.count("wp_gh_entitlements where review_at < '2030-02-02' or announced_until is null"))
      await sleep(200);
    await copySubscriptions(shop.connection, size);
    const credit = { type: 'CREDIT', amount: 1000, currency: 'USD' };
    for (let id = ONE_WITH_CREDIT_IN; id <= size; id += ONE_WITH_CREDIT_IN)
      await api('POST', `/v1/subscriptions/sub_${id}/subscription_balance_entries`, credit);
  });
}

/** Gives the milliseconds that it took. */
async function checkLicense(url, size) {
  const startedAt = performance.now();
  const license_key = createHash('md5')
    .update(String(randomInt(2, size)))
    .digest('hex');
  const body = new URLSearchParams({ license_key, item_id: 1, site_url: 'https://buyer.example' });
  const answer = await (await fetch(`${url}/?fluent-cart=check_license`, { method: 'POST', body })).json();
  if (answer.license_key !== license_key && answer.error_type !== 'invalid_activation')
    throw new Error(`A wrong answer: ${JSON.stringify(answer)}`);
  return performance.now() - startedAt;
}

async function verify(shop, size, api) {
  const expected = {
    "wp_gh_invoices where state = 'paid' and issued_at >= '2030-02-01'": size,
    "wp_gh_payment_attempts where purpose = 'bills'": size,
    "wp_gh_entitlements where expires_at = '2030-03-01 12:00'": size,
    "wp_gh_licenses where expires_at = '2030-03-01 12:00'": size,
    'wp_gh_lots where available = 0': size / ONE_WITH_CREDIT_IN,
  };
  for (const [rows, wanted] of Object.entries(expected)) {
    const found = await shop.count(rows);
    if (found !== wanted) throw new Error(`${found} and not ${wanted} rows of ${rows}`);
  }
  if (!(await api('GET', '/v1/ledger/reconciliation')).ok) throw new Error('The ledger does not add up.');
}

function renew(shop, size) {
  const waiting = `((select id from wp_gh_subscriptions where due_at <= '2030-02-02' limit 1) union
    (select id from wp_gh_subscriptions where attempt_id is not null limit 1)) waiting`;
  return shop.at(DUE, async ({ url, pid, api }) => {
    const [startedAt, waits] = [performance.now(), []];
    while (await shop.count(waiting)) {
      waits.push(await checkLicense(url, size));
      await sleep(50);
    }
    const rate = size / ((performance.now() - startedAt) / 1000);
    const megabytes = await residentMegabytes(pid);
    await verify(shop, size, api);
    return { rate, megabytes, waits: waits.sort((a, b) => a - b) };
  });
}

export async function benchRenewals(processes, mariadb, { dir }) {
  const runs = [];
  let bare;
  for (const [size, card] of [
    [SLOW, 'slow'],
    [SMALL, 'ok'],
    [LARGE, 'ok'],
  ]) {
    console.log(`Renewing ${size.toLocaleString('en')} subscriptions…`);
    const shop = await openShop(processes, mariadb, join(dir, String(size)), `shop_${size}`);
    await stock(shop, size, card);
    const pair = (from = randomInt(WALLETS)) => [from, (from + randomInt(1, WALLETS)) % WALLETS];
    if (size === LARGE) bare = await medianRates({ 'bare SQL transfers': await bareTransfers(shop.databaseUrl, pair) });
    runs.push(await renew(shop, size));
  }
  const [slow, small, large] = runs;
  const overlap = slow.rate * DELAY_SECONDS;
  return {
    rates: {
      ...bare,
      'renewals of 10,000': small.rate,
      'renewals of 100,000': large.rate,
      'renewals with 300 ms of delay': slow.rate,
    },
    goals: [
      atLeast('renewals ÷ bare SQL', large.rate / bare['bare SQL transfers'], 0.1),
      atLeast('renewals of 100,000 ÷ of 10,000', large.rate / small.rate, 0.8),
      under('Sidecar, MB resident at most', large.megabytes, 300),
      [
        `Charges that overlap, of ${OVERLAP} allowed`,
        overlap.toFixed(1),
        `${OVERLAP * 0.8} to ${OVERLAP}`,
        overlap >= OVERLAP * 0.8 && overlap <= OVERLAP,
      ],
      under('Median licence check meanwhile, ms', large.waits[large.waits.length >> 1], 100),
      under('Slowest licence check meanwhile, ms', Math.max(large.waits.at(-1), slow.waits.at(-1)), 2000),
    ],
  };
}
