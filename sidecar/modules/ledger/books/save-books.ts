import { type Insertable, sql } from 'kysely';
import { storeAll } from '../../../platform/database/bulk.ts';
import type { Db, Tables } from '../../../platform/database/tables.ts';
import type { LineTable } from '../tables.ts';
import { type Books, noChanges } from './books.ts';
import { dueAtOf, lotRow } from './records.ts';

// Transactions that run at once have different connections, so they add to different rows of an account.
const OWN_SHARD = sql<number>`connection_id() % 1024`;

const CHANGING = {
  gh_wallet_balances: ['available', 'reserved', 'peak', 'low_percent'],
  gh_lots: ['available', 'held', 'expired', 'forfeited', 'forfeit_due', 'is_frozen', 'is_open', 'warn_at', 'due_at'],
  gh_reservations: [
    ...['status', 'committed', 'commit_id', 'reference', 'metadata', 'release_reason'],
    ...['expires_at', 'extended_at', 'ended_at'],
  ],
  // The journal is only added to.
  gh_journal_entries: [],
  gh_journal_lines: [],
};

const store = <Table extends keyof typeof CHANGING>(db: Db, table: Table, rows: Insertable<Tables[Table]>[]) =>
  storeAll(db, table, rows, CHANGING[table]);

async function addToAccounts(db: Db, lines: Insertable<LineTable>[]): Promise<void> {
  const sums = new Map<string, { account: string; asset: string; balance: bigint }>();
  for (const { account, asset, amount } of lines.filter((line) => line.wallet_id === null)) {
    const key = `${account} ${asset}`;
    sums.set(key, { account, asset, balance: (sums.get(key)?.balance ?? 0n) + amount });
  }
  if (sums.size === 0) return;
  await db
    .insertInto('gh_account_balances')
    .values([...sums.values()].map((sum) => ({ ...sum, shard: OWN_SHARD })))
    .onDuplicateKeyUpdate({ balance: sql`balance + values(balance)` })
    .execute();
}

async function bringReviewsForward(books: Books, dates: Array<[walletId: string, dueAt: Date | null]>): Promise<void> {
  const earliestFirst = dates.filter(([, dueAt]) => dueAt !== null).sort(([, a], [, b]) => Number(a) - Number(b));
  for (const [id, review_at] of earliestFirst) {
    const wallet = books.wallets.get(id);
    if (!wallet || (wallet.review_at && Number(wallet.review_at) <= Number(review_at))) continue;
    wallet.review_at = review_at;
    await books.change.db.updateTable('gh_wallets').set({ review_at }).where('id', '=', id).execute();
  }
}

export async function saveBooks(books: Books): Promise<void> {
  const { change } = books;
  const { db } = change;
  const { entries, lines, events, ...changed } = books.unsaved;
  const [lots, reservations] = [[...changed.lots], [...changed.reservations]];
  books.unsaved = noChanges();

  await store(db, 'gh_journal_entries', entries);
  await store(db, 'gh_journal_lines', lines);
  await store(db, 'gh_lots', lots.map(lotRow));
  await store(
    db,
    'gh_reservations',
    reservations.map(({ seq: _seq, ...row }) => row),
  );
  await store(
    db,
    'gh_wallet_balances',
    [...changed.purses].map(({ wallet, asset, available, reserved, peak, low_percent }) => ({
      wallet_id: wallet.id,
      asset: asset.code,
      available,
      reserved,
      peak,
      low_percent,
    })),
  );
  await addToAccounts(db, lines);
  await bringReviewsForward(books, [
    ...lots.map((lot): [string, Date | null] => [lot.wallet_id, dueAtOf(lot)]),
    ...reservations.map((held): [string, Date | null] => [held.wallet_id, held.ended_at ? null : held.expires_at]),
  ]);
  for (const { type, data } of events) await change.publish(type, data);
}
