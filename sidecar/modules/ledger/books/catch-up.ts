import { show } from '../amounts.ts';
import { LEDGER_EVENTS } from '../events.ts';
import { tidyLot } from '../operations/lots.ts';
import { expireReservation } from '../operations/reservations.ts';
import type { Wallet } from '../tables.ts';
import type { Books } from './books.ts';
import { hasEnded, type Lot, reservationOf } from './records.ts';
import { saveBooks } from './save-books.ts';

// What is left stays due. Nothing can be spent or committed meanwhile, since that goes by the dates too.
const MAX_AT_ONCE = 1000;

function warn(books: Books, lot: Lot): void {
  const purse = books.purseOf(lot);
  lot.warn_at = null;
  books.unsaved.lots.add(lot);
  if (hasEnded(lot, books.change.now)) return;
  const details = { lot_id: lot.id, amount: show(lot.available, purse.asset), expires_at: lot.expires_at };
  books.announce(LEDGER_EVENTS.lotExpiring, purse, details);
}

/** Ends the wallet's overdue reservations and lots, and notes when the next will be due. */
export async function catchUp(books: Books, wallet: Wallet): Promise<void> {
  const { db, now, actor } = books.change;
  const holds = db.selectFrom('gh_reservations').where('wallet_id', '=', wallet.id).where('status', '=', 'active');
  const lots = db.selectFrom('gh_lots').where('wallet_id', '=', wallet.id);

  books.actor = 'system';
  for (const row of await holds.selectAll().where('expires_at', '<=', now).limit(MAX_AT_ONCE).execute()) {
    await expireReservation(books, reservationOf(row));
  }
  for (const row of await lots.selectAll().where('due_at', '<=', now).limit(MAX_AT_ONCE).execute()) {
    const lot = books.adopt(row);
    if (lot.warn_at) warn(books, lot);
    tidyLot(books, lot);
  }
  books.actor = actor;
  await saveBooks(books);

  const next = [
    await holds.select((eb) => eb.fn.min('expires_at').as('at')).executeTakeFirstOrThrow(),
    await lots.select((eb) => eb.fn.min('due_at').as('at')).executeTakeFirstOrThrow(),
  ];
  wallet.review_at = next.flatMap(({ at }) => at ?? []).sort((a, b) => Number(a) - Number(b))[0] ?? null;
  await db.updateTable('gh_wallets').set({ review_at: wallet.review_at }).where('id', '=', wallet.id).execute();
}
