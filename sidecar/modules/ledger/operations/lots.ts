import { smaller, sumOf } from '../../../../shared/money.ts';
import { show } from '../amounts.ts';
import type { Books, Entry } from '../books/books.ts';
import { ACCOUNTS, into, type Notes, onAccount, outOf, post } from '../books/post.ts';
import { hasEnded, type Lot, type Part, type Purse } from '../books/records.ts';
import { LEDGER_EVENTS } from '../events.ts';
import { newId } from '../ids.ts';

export type LotTerms = Partial<Pick<Lot, 'expires_at' | 'ends_at' | 'warn_at' | 'attributes' | 'restrictions'>>;

/** It is empty, and belongs to the purse once an entry fills it. */
export function newLot(books: Books, purse: Purse, amount: bigint, terms: LotTerms): Lot {
  const { now } = books.change;
  const { expires_at = null, ends_at = expires_at, warn_at = null, attributes = null, restrictions = null } = terms;
  return {
    id: newId('lot', now),
    seq: books.nextLotNumber(),
    wallet_id: purse.wallet.id,
    asset: purse.asset.code,
    amount,
    available: 0n,
    held: 0n,
    expired: 0n,
    forfeited: 0n,
    forfeit_due: 0n,
    is_frozen: 0,
    expires_at,
    ends_at,
    warn_at,
    attributes,
    restrictions,
    created_at: now,
  };
}

/** Takes from a lot what it may no longer have: what is forfeit, and then all of it once it has ended. */
export function tidyLot(books: Books, lot: Lot, notes: Notes = {}): void {
  const purse = books.purseOf(lot);
  const taken = smaller(lot.forfeit_due - lot.forfeited, lot.available);
  lot.forfeited += taken;
  if (taken > 0n) {
    const legs = [...outOf('available', [{ lot, amount: taken }]), ...onAccount(ACCOUNTS.issued, taken)];
    post(books, purse, { ...notes, type: 'forfeit', amount: taken }, legs);
  } else if (taken < 0n) {
    const legs = [...onAccount(ACCOUNTS.issued, taken), ...into('available', [{ lot, amount: -taken }])];
    post(books, purse, { ...notes, type: 'restore', amount: -taken }, legs);
  }

  const amount = lot.available;
  if (amount === 0n || !hasEnded(lot, books.change.now)) return;
  lot.expired += amount;
  const legs = [...outOf('available', [{ lot, amount }], 'EXPIRE'), ...onAccount(ACCOUNTS.expired, amount)];
  post(books, purse, { type: 'expire', amount }, legs);
  books.announce(LEDGER_EVENTS.lotExpired, purse, { lot_id: lot.id, amount: show(amount, purse.asset) });
}

export function tidyLots(books: Books, parts: Array<{ lot?: Lot }>): void {
  for (const { lot } of parts) if (lot) tidyLot(books, lot);
}

/** Adds a lot, from a float account or else as newly issued. The caller has checked the wallet's limits. */
export function fund(books: Books, purse: Purse, amount: bigint, details: Notes & { lot?: LotTerms; float?: string }) {
  const { lot: terms = {}, float, ...notes } = details;
  const lot = newLot(books, purse, amount, terms);
  const legs = [
    ...onAccount(float ? ACCOUNTS.float(float) : ACCOUNTS.issued, -amount),
    ...into('available', [{ lot, amount }]),
  ];
  const entry = post(books, purse, { ...notes, type: float ? 'deposit' : 'credit', amount }, legs);
  tidyLot(books, lot);
  return { entry, lot };
}

/** Sets how much of the lot is forfeit in all, which can also give some back, and whether it can be spent. */
export function withhold(books: Books, lot: Lot, state: { forfeit: bigint; isFrozen: boolean }, notes: Notes): void {
  if (lot.forfeit_due === state.forfeit && lot.is_frozen === Number(state.isFrozen)) return;
  lot.forfeit_due = state.forfeit;
  lot.is_frozen = Number(state.isFrozen);
  books.unsaved.lots.add(lot);
  tidyLot(books, lot, notes);
}

/** Puts what was spent back into its lots, whose terms still hold. */
export function giveBack(books: Books, purse: Purse, parts: Part[], notes: Notes): Entry {
  const amount = sumOf(parts);
  const legs = [...onAccount(ACCOUNTS.spent, -amount), ...into('available', parts)];
  const entry = post(books, purse, { ...notes, type: 'return', amount }, legs);
  tidyLots(books, parts);
  return entry;
}

/** Opens the balance, and has it reported once spending leaves less than this share of the last top-up's total. */
export function watchBalance(books: Books, purse: Purse, lowPercent: number): void {
  purse.low_percent = lowPercent;
  books.unsaved.purses.add(purse);
}
