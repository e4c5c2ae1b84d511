// The least that a transfer can be in SQL: two balances, one entry and two lines, prepared, in one transaction.
import { createConnection } from 'mysql2/promise';
import { CONNECTIONS } from './load.js';
import { WALLETS } from './wallets.js';

const SET_UP = [
  'create table bare_accounts (id int primary key, balance bigint not null)',
  'create table bare_entries (id bigint auto_increment primary key, created_at datetime(3) not null)',
  `create table bare_lines (id bigint auto_increment primary key, entry_id bigint not null, account_id int not null,
    amount bigint not null, key (account_id))`,
  `insert into bare_accounts select seq, 1000000 from seq_0_to_${WALLETS - 1}`,
];

async function transfer(connection, [from, to]) {
  await connection.query('begin');
  for (const id of from < to ? [from, to] : [to, from]) {
    await connection.execute('update bare_accounts set balance = balance + ? where id = ?', [id === to ? 1 : -1, id]);
  }
  const [{ insertId }] = await connection.execute('insert into bare_entries (created_at) values (utc_timestamp(3))');
  const lines = 'insert into bare_lines (entry_id, account_id, amount) values (?, ?, -1), (?, ?, 1)';
  await connection.execute(lines, [insertId, from, insertId, to]);
  await connection.query('commit');
}

export async function bareTransfers(databaseUrl, nextPair) {
  const connections = await Promise.all(Array.from({ length: CONNECTIONS }, () => createConnection(databaseUrl)));
  for (const connection of connections) connection.on('error', () => {});
  for (const statement of SET_UP) await connections[0].query(statement);
  return async (seconds) => {
    const endsAt = performance.now() + seconds * 1000;
    let done = 0;
    async function drive(connection) {
      for (; performance.now() < endsAt; done++) await transfer(connection, nextPair());
    }
    await Promise.all(connections.map(drive));
    return done / seconds;
  };
}
