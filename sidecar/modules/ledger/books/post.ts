import { sumOf } from '../../../../shared/money.ts';
import { show } from '../amounts.ts';
import { LEDGER_EVENTS } from '../events.ts';
import { newId } from '../ids.ts';
import type { EntryType, LineType } from '../tables.ts';
import type { Books, Entry } from './books.ts';
import { type Lot, type Part, type Purse, toJson } from './records.ts';

/** The seller's own accounts. */
export const ACCOUNTS = {
  issued: 'issued',
  spent: 'spent',
  expired: 'expired',
  fees: 'revenue:fees',
  float: (name: string) => `float:${name}`,
};

/** A credit is positive, and a debit negative. */
export type Leg = { type: LineType; amount: bigint } & (
  | { account: 'available' | 'reserved'; lot: Lot }
  | { account: string; lot?: undefined }
);

export const into = (account: 'available' | 'reserved', parts: Part[], type: LineType = 'CREDIT'): Leg[] =>
  parts.map(({ lot, amount }) => ({ type, account, lot, amount }));

export const outOf = (account: 'available' | 'reserved', parts: Part[], type: LineType = 'DEBIT'): Leg[] =>
  parts.map(({ lot, amount }) => ({ type, account, lot, amount: -amount }));

export const onAccount = (account: string, amount: bigint): Leg[] =>
  amount === 0n ? [] : [{ type: amount > 0n ? 'CREDIT' : 'DEBIT', account, amount }];

/** What a caller may say about an entry. */
export interface Notes {
  reference?: string | null;
  reason?: string | null;
  metadata?: Record<string, unknown>;
  owner?: string | null;
}

type Heading = Notes &
  Pick<Entry, 'type' | 'amount'> &
  Partial<Pick<Entry, 'fee' | 'to_wallet_id' | 'reservation_id' | 'reverses_id'>>;

const SPENDING: EntryType[] = ['debit', 'transfer', 'payout', 'commit'];

/** Its rows were changed from outside, and no longer agree. */
export class DamagedWallet extends Error {}

function apply(books: Books, lot: Lot, { account, amount }: Leg): void {
  const purse = books.purseOf(lot);
  if (account === 'available') {
    lot.available += amount;
    purse.available += amount;
  } else {
    lot.held += amount;
    purse.reserved += amount;
  }
  if (lot.available < 0n || lot.held < 0n || purse.available < 0n || purse.reserved < 0n)
    throw new DamagedWallet(`An entry would overdraw lot ${lot.id} or its wallet. Run gatehouse reconcile.`);
  if (!purse.lots.has(lot.id)) {
    purse.lots.set(lot.id, lot);
    purse.peak = purse.available + purse.reserved;
  }
  books.unsaved.lots.add(lot);
  books.unsaved.purses.add(purse);
}

function reportIfLow(books: Books, purse: Purse): void {
  const total = purse.available + purse.reserved;
  if (total * 100n >= purse.peak * BigInt(purse.low_percent)) return;
  books.announce(LEDGER_EVENTS.balanceLow, purse, { total: show(total, purse.asset), percent: purse.low_percent });
  purse.peak = 0n;
}

/** The only way to move money. A broken rule here is a fault of ours, and rolls everything back. */
export function post(books: Books, purse: Purse, heading: Heading, legs: Leg[]): Entry {
  const { now } = books.change;
  const asset = purse.asset.code;
  if (legs.length < 2 || sumOf(legs) !== 0n || legs.some(({ lot }) => lot && lot.asset !== asset))
    throw new Error(`An entry of type ${heading.type} does not balance.`);

  const entry: Entry = {
    id: newId('txn', now),
    type: heading.type,
    asset,
    amount: heading.amount,
    fee: heading.fee ?? 0n,
    wallet_id: purse.wallet.id,
    to_wallet_id: heading.to_wallet_id ?? null,
    reservation_id: heading.reservation_id ?? null,
    reverses_id: heading.reverses_id ?? null,
    owner: heading.owner ?? null,
    reference: heading.reference ?? null,
    reason: heading.reason ?? null,
    metadata: toJson(heading.metadata),
    actor: books.actor,
    created_at: now,
  };
  books.unsaved.entries.push(entry);
  for (const leg of legs) {
    const { lot, account, amount, type } = leg;
    if (lot) apply(books, lot, leg);
    books.unsaved.lines.push({
      entry_id: entry.id,
      account,
      wallet_id: lot?.wallet_id ?? null,
      lot_id: lot?.id ?? null,
      asset,
      amount,
      type,
      balance_after: lot?.available ?? null,
    });
  }
  if (SPENDING.includes(entry.type)) reportIfLow(books, purse);
  return entry;
}
