import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createConnection } from 'mysql2/promise';
import { ensureDatabase } from '../../dist/sidecar/cli/local/mariadb.js';
import { formatDatabaseUrl } from '../../dist/sidecar/platform/config/database-url.js';
import { atLeast, residentMegabytes, under } from './measure.js';
import { createKey, GATEHOUSE, startNode } from './stores.js';

const [SMALL, LARGE, BATCH] = [10_000, 100_000, 1000];
const DAY_MS = 86_400_000;

const SITE_TABLES = [
  'wp_options (option_name varchar(191) primary key, option_value longtext)',
  `wp_users (ID bigint primary key, user_login varchar(60), user_email varchar(100), display_name varchar(250),
    key (user_login), key (user_email))`,
  'wp_usermeta (user_id bigint, meta_key varchar(191), meta_value longtext, key (user_id))',
  'bare_grants like wp_gh_grants',
];

const dayFromNow = (days) => new Date(Date.now() + days * DAY_MS).toISOString().slice(0, 10);

/** Starts are spread over three years. One in ten has expired. */
const membersOf = (size) =>
  Array.from({ length: size }, (_, index) => ({
    id: index + 1,
    email: `member${index}@example.com`,
    start: dayFromNow(-50 - (index % 1000)),
    end: dayFromNow(index % 10 === 0 ? -20 : 20 + (index % 365)),
  }));

async function inBatches(connection, statement, rows) {
  for (let at = 0; at < rows.length; at += BATCH) await connection.query(statement, [rows.slice(at, at + BATCH)]);
}

async function rateOf(size, work) {
  const startedAt = performance.now();
  await work();
  return size / ((performance.now() - startedAt) / 1000);
}

async function openSite(processes, mariadb, members) {
  const databaseUrl = formatDatabaseUrl(await ensureDatabase(mariadb.address, `members_${members.length}`));
  const apiKey = await createKey(processes, databaseUrl);
  const connection = await createConnection(databaseUrl);
  connection.on('error', () => {});
  for (const table of SITE_TABLES) await connection.query(`create table ${table}`);
  // With no address for the site, events stay in the outbox.
  await connection.query("insert into wp_options values ('timezone_string', 'Europe/Warsaw')");
  const users = members.map(({ id, email }) => [id, email, email, 'Member']);
  await inBatches(connection, 'insert into wp_users values ?', users);
  const names = members.flatMap(({ id }) => ['first_name', 'last_name'].map((key) => [id, key, 'Name']));
  await inBatches(connection, 'insert into wp_usermeta values ?', names);
  return { databaseUrl, apiKey, connection };
}

async function measure(processes, mariadb, dir, size) {
  console.log(`Importing ${size.toLocaleString('en')} members…`);
  await mkdir(dir);
  const members = membersOf(size);
  const { databaseUrl, apiKey, connection } = await openSite(processes, mariadb, members);
  const grants = members.map(({ id, start, end }) => [
    id,
    id,
    1,
    start,
    end,
    start,
    'expired',
    end,
    null,
    null,
    '{}',
    start,
    start,
  ]);
  const bare = await rateOf(size, () => inBatches(connection, 'insert into bare_grants values ?', grants));

  const env = { GATEHOUSE_DATABASE_URL: databaseUrl, GATEHOUSE_STORAGE_DIR: join(dir, 'files') };
  const { url, pid } = await startNode(processes, dir, 'sidecar', [GATEHOUSE, 'serve'], env);
  async function call(method, path, body) {
    const response = await fetch(`${url}/v1${path}`, { method, body, headers: { Authorization: `Bearer ${apiKey}` } });
    if (!response.ok) throw new Error(`${path}: ${await response.text()}`);
    return response.json();
  }
  const rules = Array.from({ length: 12 }, (_, month) => ({
    resource_type: 'post',
    resource_id: month + 1,
    drip_delay_days: month * 30,
  }));
  await call('POST', '/plans', JSON.stringify({ title: 'Pro', rules }));
  const file = `email,plan,starts_at,expires_at\n${members.map(({ email, start, end }) => `${email},Pro,${start},${end}`).join('\n')}`;

  const importing = (action) => async () => {
    const { id } = (await call('POST', '/imports/members?wait=0', file)).data;
    while ((await call('GET', `/imports/members/${id}`)).data.state === 'running') await sleep(100);
    const { rows } = (await call('GET', `/imports/members/${id}/report`)).data;
    if (rows.filter((row) => row.action === action).length !== size) throw new Error(`Not all rows are ${action}.`);
  };
  const first = await rateOf(size, importing('created'));
  const megabytes = await residentMegabytes(pid);
  const [[{ due }]] = await connection.query(
    'select count(*) due from wp_gh_grant_holders where review_at < utc_timestamp() + interval 1 day',
  );
  const repeat = await rateOf(size, importing('unchanged'));
  const exported = await rateOf(size, async () => {
    if ((await call('GET', '/exports/members?format=json')).length !== size)
      throw new Error('The export is not whole.');
  });
  const atEnd = await residentMegabytes(pid);
  process.kill(pid);
  return { bare, first, repeat, exported, megabytes, atEnd, due };
}

export async function benchMemberImport(processes, mariadb, { dir }) {
  const small = await measure(processes, mariadb, join(dir, 'small'), SMALL);
  const large = await measure(processes, mariadb, join(dir, 'large'), LARGE);
  return {
    rates: {
      'bare inserts of 100,000 grants': large.bare,
      'import of 10,000': small.first,
      'import of 100,000': large.first,
      'the same import again': large.repeat,
      'export of 100,000': large.exported,
    },
    goals: [
      atLeast('import ÷ bare inserts', large.first / large.bare, 0.1),
      atLeast('import of 100,000 ÷ of 10,000', large.first / small.first, 0.8),
      under('Sidecar, MB resident at most, for 10,000', small.megabytes, 300),
      under('The same for 100,000', large.megabytes, 300),
      under('The same after the repeat and the export', large.atEnd, 300),
      under('Members to be reviewed in the first day', Number(large.due), LARGE / 10),
    ],
  };
}
