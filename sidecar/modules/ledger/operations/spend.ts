import { sumOf } from '../../../../shared/money.ts';
import type { Books, Entry } from '../books/books.ts';
import { requireParts, type Selection } from '../books/choose-lots.ts';
import { ACCOUNTS, into, type Notes, onAccount, outOf, post } from '../books/post.ts';
import { type Part, type Purse, splitParts } from '../books/records.ts';
import { checkIncoming, checkOutgoing } from './limits.ts';
import { newLot } from './lots.ts';

export interface Spend extends Notes {
  amount: bigint;
  /** The sender pays it, on top of the amount. */
  fee?: bigint;
  selection: Selection;
}

async function draw(books: Books, purse: Purse, { amount, fee = 0n, selection }: Spend) {
  checkOutgoing(purse, amount + fee);
  const [parts, feeParts] = splitParts(await requireParts(books, purse, amount + fee, selection), amount);
  return { parts, legs: outOf('available', [...parts, ...feeParts]), feeLegs: onAccount(ACCOUNTS.fees, fee) };
}

export function spendParts(books: Books, purse: Purse, parts: Part[], notes: Notes): Entry {
  const amount = sumOf(parts);
  const legs = [...outOf('available', parts), ...onAccount(ACCOUNTS.spent, amount)];
  return post(books, purse, { ...notes, type: 'debit', amount }, legs);
}

export async function debit(books: Books, purse: Purse, spend: Omit<Spend, 'fee'>): Promise<Entry> {
  return spendParts(books, purse, (await draw(books, purse, spend)).parts, spend);
}

export async function payOut(books: Books, purse: Purse, float: string, spend: Spend): Promise<Entry> {
  const { legs, feeLegs } = await draw(books, purse, spend);
  const paid = onAccount(ACCOUNTS.float(float), spend.amount);
  return post(books, purse, { ...spend, type: 'payout' }, [...legs, ...paid, ...feeLegs]);
}

/** One lot for each set of terms, so that passing credit on sheds neither its expiry nor its restrictions. */
function lotsLike(books: Books, purse: Purse, parts: Part[]): Part[] {
  const alike = new Map<string, Part>();
  for (const { lot, amount } of parts) {
    const terms = `${lot.expires_at?.getTime()} ${lot.ends_at?.getTime()} ${lot.restrictions}`;
    alike.set(terms, { lot, amount: amount + (alike.get(terms)?.amount ?? 0n) });
  }
  return [...alike.values()].map(({ lot: { expires_at, ends_at, warn_at, restrictions }, amount }) => ({
    lot: newLot(books, purse, amount, { expires_at, ends_at, warn_at, restrictions }),
    amount,
  }));
}

export async function transfer(books: Books, from: Purse, to: Purse, spend: Spend): Promise<Entry> {
  checkIncoming(to, spend.amount);
  const { parts, legs, feeLegs } = await draw(books, from, spend);
  const received = into('available', lotsLike(books, to, parts));
  const heading = { ...spend, type: 'transfer', to_wallet_id: to.wallet.id } as const;
  return post(books, from, heading, [...legs, ...received, ...feeLegs]);
}
