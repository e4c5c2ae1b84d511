export const WALLETS = 10_000;

const CHUNK = 100_000;
const CREDIT = 1_000_000;

export const walletId = (n) => `wal_${String(n).padStart(28, '0')}`;
const idSql = (prefix, number) => `concat('${prefix}_', lpad(${number}, 28, '0'))`;

/** Each entry is a credit with its lot and two lines. Every wallet gets one, and wallet 0 half of the rest. */
export async function loadWallets(connection, entryCount) {
  const insert = (table, row, from) =>
    connection.query(`insert into wp_gh_${table} (${Object.keys(row)}) select ${Object.values(row)} from ${from}`);
  const [asset, created_at] = ["'POINTS'", 'utc_timestamp()'];
  await connection.query(`insert into wp_gh_assets values (${asset}, 2, '{}')`);
  const wallet = { id: idSql('wal', 'seq'), status: "'active'", policies: "'{}'", metadata: "'{}'", created_at };
  await insert('wallets', wallet, `seq_0_to_${WALLETS - 1}`);

  const wallet_id = idSql('wal', `if(seq >= ${WALLETS} and seq % 2, 0, seq % ${WALLETS})`);
  const [entry_id, lot_id, amount] = [idSql('txn', 'seq'), idSql('lot', 'seq'), CREDIT];
  const untouched = { held: 0, expired: 0, forfeited: 0, forfeit_due: 0, is_frozen: 0, is_open: 1 };
  for (let done = 0; done < entryCount; done += CHUNK) {
    const numbers = `seq_${done}_to_${Math.min(done + CHUNK, entryCount) - 1}`;
    const common = { wallet_id, asset, amount };
    const entry = { ...common, id: entry_id, type: "'credit'", fee: 0, actor: "'bench'", created_at };
    await insert('journal_entries', entry, numbers);
    await insert('lots', { ...common, ...untouched, id: lot_id, available: amount, created_at }, numbers);
    const received = { ...common, entry_id, lot_id, account: "'available'", type: "'CREDIT'", balance_after: amount };
    await insert('journal_lines', received, numbers);
    await insert('journal_lines', { entry_id, asset, amount: -amount, account: "'issued'", type: "'DEBIT'" }, numbers);
  }
  const balance = { wallet_id: 'wallet_id', asset, available: 'sum(amount)', reserved: 0, peak: 0, low_percent: 0 };
  await insert('wallet_balances', balance, 'wp_gh_lots group by wallet_id');
  await insert('account_balances', { account: "'issued'", asset, shard: 0, balance: '-sum(amount)' }, 'wp_gh_lots');
  await connection.query('analyze table wp_gh_wallets, wp_gh_lots, wp_gh_journal_entries, wp_gh_journal_lines');
}
