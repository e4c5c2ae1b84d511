import type { Change } from '../../../platform/context.ts';
import { readAssets } from '../amounts.ts';
import { Books } from './books.ts';
import { catchUp } from './catch-up.ts';
import { saveBooks } from './save-books.ts';

/**
 * Locks the wallets in the order of their ids, so that opposing transfers take turns, and lets whatever is overdue
 * in them expire. With `skipLocked`, those that are in use are left out, like those that do not exist.
 */
export async function openBooks(change: Change, walletIds: string[], { skipLocked = false } = {}): Promise<Books> {
  const { db, now } = change;
  const ids = ['', ...new Set(walletIds)];
  const locking = db.selectFrom('gh_wallets').selectAll().where('id', 'in', ids).orderBy('id').forUpdate();
  const wallets = await (skipLocked ? locking.skipLocked() : locking).execute();
  const books = new Books(change, await readAssets(db), wallets);

  for (const row of await db.selectFrom('gh_wallet_balances').selectAll().where('wallet_id', 'in', ids).execute()) {
    if (!books.wallets.has(row.wallet_id)) continue;
    const purse = books.purseOf(row);
    purse.available = BigInt(row.available);
    purse.reserved = BigInt(row.reserved);
    purse.peak = BigInt(row.peak);
    purse.low_percent = row.low_percent;
  }
  for (const wallet of wallets) {
    if (wallet.review_at && wallet.review_at <= now) await catchUp(books, wallet);
  }
  return books;
}

/** Take the locks of orders and entitlements first. Do not nest it for one wallet: each has its own copy. */
export async function withBooks<Result>(
  change: Change,
  walletIds: string[],
  work: (books: Books) => Result | Promise<Result>,
): Promise<Result> {
  const books = await openBooks(change, walletIds);
  const result = await work(books);
  await saveBooks(books);
  return result;
}
