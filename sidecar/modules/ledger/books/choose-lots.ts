import { sql } from 'kysely';
import { sumOf } from '../../../../shared/money.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { spell } from '../amounts.ts';
import { refusal } from '../refusals.ts';
import type { Books } from './books.ts';
import { hasEnded, type Lot, type Part, type Purse, splitParts, unpackParts } from './records.ts';
import { type Intent, permits } from './restrictions.ts';

const PAGE_SIZE = 200;
const MAX_READ_AHEAD = 1000;
const MAX_LOTS_IN_ONE_SPEND = 10_000;

const endOf = ({ ends_at }: Lot) => ends_at?.getTime() ?? Number.MAX_SAFE_INTEGER;

const ORDERS = {
  fifo: { inSql: sql`seq`, compare: (a: Lot, b: Lot) => a.seq - b.seq },
  lifo: { inSql: sql`seq desc`, compare: (a: Lot, b: Lot) => b.seq - a.seq },
  expiring_first: {
    inSql: sql`ends_at is null, ends_at, seq`,
    compare: (a: Lot, b: Lot) => endOf(a) - endOf(b) || a.seq - b.seq,
  },
};

export const STRATEGIES = ['fifo', 'lifo', 'expiring_first', 'specific'] as const;

export interface Selection {
  strategy?: (typeof STRATEGIES)[number];
  /** For `specific`, in the order in which they are spent. */
  lot_ids?: string[];
  intent?: Intent;
  where?(lot: Lot): boolean;
}

const openLots = ({ change }: Books) => change.db.selectFrom('gh_lots').selectAll().where('is_open', '=', 1);

export const openLotsIn = (db: Db, walletId: string) =>
  db
    .selectFrom('gh_lots')
    .select(['id', 'available'])
    .where('wallet_id', '=', walletId)
    .where('is_open', '=', 1)
    .execute();

/** Saves a query for each of these wallets, unless they have too many lots. */
export async function readLotsAhead(books: Books, walletIds: string[]): Promise<void> {
  const ids = new Set(walletIds.filter((id) => books.wallets.has(id)));
  if (ids.size === 0) return;
  const rows = await openLots(books)
    .where('wallet_id', 'in', [...ids])
    .limit(MAX_READ_AHEAD)
    .execute();
  if (rows.length === MAX_READ_AHEAD) return;
  for (const row of rows) books.adopt(row);
  for (const purse of books.purses) purse.hasAllOpenLots ||= ids.has(purse.wallet.id);
}

/** The purse's lots with these ids, in that order. */
export async function requireLots(books: Books, purse: Purse, ids: string[]): Promise<Lot[]> {
  const unread = ids.filter((id) => !purse.lots.has(id));
  if (unread.length > 0) {
    const named = books.change.db.selectFrom('gh_lots').selectAll().where('id', 'in', unread);
    for (const row of await named.where('wallet_id', '=', purse.wallet.id).execute()) books.adopt(row);
  }
  return ids.map((id) => {
    const lot = purse.lots.get(id);
    if (!lot) throw refusal('LOT_NOT_FOUND', `Wallet ${purse.wallet.id} has no ${purse.asset.code} lot ${id}.`);
    return lot;
  });
}

export async function readParts(books: Books, purse: Purse, packed: string): Promise<Part[]> {
  const parts = unpackParts(packed);
  const ids = parts.map(({ lot_id }) => lot_id);
  const lots = await requireLots(books, purse, ids);
  return parts.map(({ amount }, index) => ({ lot: lots[index] as Lot, amount }));
}

export const availableIn = (lots: Lot[]): Part[] => lots.map((lot) => ({ lot, amount: lot.available }));

export const canPay = (lot: Lot, now: Date, { intent, where }: Selection) =>
  !lot.is_frozen && !hasEnded(lot, now) && permits(lot, intent) && (where?.(lot) ?? true);

/** As much of the amount as the purse can pay. Only as many lots are read as that takes. */
export async function findParts(books: Books, purse: Purse, amount: bigint, selection: Selection): Promise<Part[]> {
  const { strategy = 'fifo' } = selection;
  const usable = (lots: Lot[]) => lots.filter((lot) => canPay(lot, books.change.now, selection));
  if (strategy === 'specific') {
    const named = await requireLots(books, purse, [...new Set(selection.lot_ids)]);
    return splitParts(availableIn(usable(named)), amount)[0];
  }

  const { inSql, compare } = ORDERS[strategy];
  for (let [offset, found] = [0, 0n]; found < amount && !purse.hasAllOpenLots; offset += PAGE_SIZE) {
    const own = openLots(books).where('wallet_id', '=', purse.wallet.id).where('asset', '=', purse.asset.code);
    const rows = await own.orderBy(inSql).limit(PAGE_SIZE).offset(offset).execute();
    found += sumOf(availableIn(usable(rows.map((row) => books.adopt(row)))));
    purse.hasAllOpenLots = rows.length < PAGE_SIZE;
  }
  return splitParts(availableIn(usable([...purse.lots.values()]).sort(compare)), amount)[0];
}

async function refuseNamedLots(books: Books, purse: Purse, selection: Selection, shortage: string): Promise<never> {
  const named = await requireLots(books, purse, selection.lot_ids ?? []);
  const barred = named.find((lot) => lot.is_frozen || !permits(lot, selection.intent));
  if (!barred) throw refusal('LOT_INSUFFICIENT_BALANCE', `The named lots have ${shortage}.`);
  const cause = barred.is_frozen ? 'is frozen' : 'has restrictions that this intent does not meet';
  throw refusal('POLICY_VIOLATION', `Lot ${barred.id} ${cause}.`);
}

export async function requireParts(books: Books, purse: Purse, amount: bigint, selection: Selection): Promise<Part[]> {
  const isSpecific = selection.strategy === 'specific';
  const isHopeless = amount > purse.available && !isSpecific;
  const parts = isHopeless ? [] : await findParts(books, purse, amount, selection);
  if (parts.length > MAX_LOTS_IN_ONE_SPEND)
    throw refusal('TOO_MANY_LOTS', `This would draw on over ${MAX_LOTS_IN_ONE_SPEND} lots. Spend it in parts.`);
  const found = isHopeless ? purse.available : sumOf(parts);
  if (found === amount) return parts;

  const shortage = `${spell(found, purse.asset)} available, and this needs ${spell(amount, purse.asset)}`;
  if (isSpecific) return refuseNamedLots(books, purse, selection, shortage);
  const rest = isHopeless ? '' : ' The rest is in lots that are frozen, or restricted to another intent.';
  throw refusal('INSUFFICIENT_BALANCE', `Wallet ${purse.wallet.id} has ${shortage}.${rest}`);
}
