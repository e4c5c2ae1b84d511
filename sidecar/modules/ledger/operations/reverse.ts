import { smaller, sumOf } from '../../../../shared/money.ts';
import type { Change } from '../../../platform/context.ts';
import type { Books, Entry } from '../books/books.ts';
import { requireLots, requireParts } from '../books/choose-lots.ts';
import { withBooks } from '../books/open-books.ts';
import { into, type Leg, type Notes, onAccount, outOf, post } from '../books/post.ts';
import type { Lot, Part } from '../books/records.ts';
import { findReversal, linesOf } from '../journal.ts';
import { refusal } from '../refusals.ts';
import type { EntryType, StoredEntry, StoredLine } from '../tables.ts';
import { tidyLots } from './lots.ts';

const REVERSIBLE: EntryType[] = ['credit', 'deposit', 'debit', 'transfer', 'payout', 'commit'];

export function requireUnowned({ id, owner }: { id: string; owner: string | null }): void {
  if (owner) throw refusal('MANAGED_ELSEWHERE', `${id} was made for ${owner}, and follows what happens to that.`);
}

/** The lines are all of one wallet. */
async function partsOf(books: Books, lines: StoredLine[]): Promise<Part[]> {
  const [first] = lines;
  if (!first) return [];
  const ids = lines.map((line) => line.lot_id as string);
  const lots = await requireLots(books, books.purse(first.wallet_id as string, first.asset), ids);
  return lines.map(({ amount }, index) => ({
    lot: lots[index] as Lot,
    amount: BigInt(String(amount).replace('-', '')),
  }));
}

/** From the lots that it made, and from the wallet's others as far as those were spent. */
async function takeBack(books: Books, given: Part[]): Promise<Part[]> {
  const [first] = given;
  if (!first) return [];
  const lapsed = given.find(({ lot }) => lot.expired > 0n);
  if (lapsed) throw refusal('NOT_REVERSIBLE', `Lot ${lapsed.lot.id} has expired. Debit whatever was spent of it.`);
  const own = given.map(({ lot, amount }) => ({ lot, amount: smaller(amount, lot.available) }));
  const where = (other: Lot) => !given.some(({ lot }) => lot === other);
  const rest = await requireParts(books, books.purseOf(first.lot), sumOf(given) - sumOf(own), { where });
  return [...own.filter(({ amount }) => amount > 0n), ...rest];
}

/** Posts the opposite entry. A correction ignores suspension and limits, but overdraws nobody. */
export async function reverse(change: Change, entry: StoredEntry, notes: Notes): Promise<Entry> {
  const { id, type, wallet_id, to_wallet_id, reference } = entry;
  requireUnowned(entry);
  if (!REVERSIBLE.includes(type)) throw refusal('NOT_REVERSIBLE', `A transaction of type ${type} cannot be reversed.`);

  return withBooks(change, [wallet_id, to_wallet_id ?? wallet_id], async (books) => {
    const earlier = await findReversal(change.db, id);
    if (earlier) throw refusal('ALREADY_REVERSED', `${id} was already reversed, by ${earlier}.`);
    const lines = await linesOf(change.db, id);
    const inWallets = (isCredit: boolean) =>
      lines.filter((line) => line.lot_id && BigInt(line.amount) > 0n === isCredit);
    const legs: Leg[] = [
      ...into('available', await partsOf(books, inWallets(false))),
      ...outOf('available', await takeBack(books, await partsOf(books, inWallets(true)))),
      ...lines.flatMap((line) => (line.lot_id ? [] : onAccount(line.account, -BigInt(line.amount)))),
    ];
    const amounts = { amount: BigInt(entry.amount), fee: BigInt(entry.fee) };
    const heading = { ...notes, ...amounts, type: 'reversal', reverses_id: id, to_wallet_id, reference } as const;
    const reversal = post(books, books.purseOf(entry), heading, legs);
    tidyLots(books, legs);
    return reversal;
  });
}
