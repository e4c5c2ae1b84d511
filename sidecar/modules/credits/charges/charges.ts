import { larger, smaller, sumOf } from '../../../../shared/money.ts';
import type { Db } from '../../../platform/database/tables.ts';
import * as ledger from '../../ledger/index.ts';
import type { Charge } from '../tables.ts';

// The callers have the charge's wallet in their books, and keep others from the charge meanwhile.

/** Which of a wallet's lots pay, and in what order. */
export interface Source {
  strategy: 'fifo' | 'lifo';
  intent: string;
  only?: string[];
}

export const findCharge = (db: Db, owner: string) =>
  db.selectFrom('gh_credit_charges').selectAll().where('owner', '=', owner).executeTakeFirst();

export const lockCharge = (db: Db, owner: string) =>
  db.selectFrom('gh_credit_charges').selectAll().where('owner', '=', owner).forUpdate().executeTakeFirst();

export const newCharge = (owner: string, { wallet, asset }: ledger.Purse, source: Source): Charge => ({
  ...{ owner, wallet_id: wallet.id, asset: asset.code, source: JSON.stringify(source) },
  ...{ reservation_id: null, estimate: 0, cost: 0, is_settled: 0, paid_parts: '[]', refunded: 0, seen_at: null },
});

export async function saveCharge(db: Db, charge: Charge): Promise<Charge> {
  const { estimate, cost, refunded } = charge;
  const row = { ...charge, estimate: BigInt(estimate), cost: BigInt(cost), refunded: BigInt(refunded) };
  await db.insertInto('gh_credit_charges').values(row).onDuplicateKeyUpdate(row).execute();
  return charge;
}

export const paidOf = ({ paid_parts }: Charge) => sumOf(ledger.unpackParts(paid_parts));

/** What the wallet could not pay. */
export const shortfallOf = (charge: Charge) => BigInt(charge.cost) - paidOf(charge);

const notesOf = ({ owner }: Charge) => ({ owner, reference: owner });

/** As much of the amount as the wallet can pay now. */
export async function payableParts(books: ledger.Books, purse: ledger.Purse, amount: bigint, source: Source) {
  const { only, ...selection } = source;
  const where = only && ((lot: ledger.Lot) => only.includes(lot.id));
  return purse.wallet.status === 'active' ? ledger.findParts(books, purse, amount, { ...selection, where }) : [];
}

export async function activeHold(books: ledger.Books, { reservation_id }: Charge) {
  const reservation = reservation_id === null ? undefined : await ledger.readReservation(books, reservation_id);
  return reservation?.status === 'active' ? reservation : undefined;
}

export async function releaseHold(books: ledger.Books, charge: Charge, reason: string): Promise<void> {
  const held = await activeHold(books, charge);
  if (held) await ledger.release(books, held, { reason });
}

/** Holds what the wallet has of the estimate, beyond what is settled, in place of any earlier hold. */
export async function holdCharge(books: ledger.Books, charge: Charge, estimate: bigint, expiresAt: Date | null) {
  await releaseHold(books, charge, 'It was replaced.');
  const [purse, source] = [books.purseOf(charge), JSON.parse(charge.source) as Source];
  const parts = await payableParts(books, purse, larger(estimate - BigInt(charge.cost), 0n), source);
  const terms = { ...notesOf(charge), expiresAt, intent: source.intent };
  const reservation_id = parts.length > 0 ? ledger.reserve(books, purse, parts, terms).id : null;
  return { charge: { ...charge, estimate: String(estimate), is_settled: 0, reservation_id }, held: sumOf(parts) };
}

/** From the hold first, and then from whatever else the wallet has. */
async function collect(books: ledger.Books, charge: Charge, amount: bigint): Promise<ledger.Part[]> {
  const purse = books.purseOf(charge);
  const held = await activeHold(books, charge);
  const committed = held ? await ledger.commit(books, held, smaller(amount, held.amount), {}) : [];
  const rest = await payableParts(books, purse, amount - sumOf(committed), JSON.parse(charge.source));
  if (rest.length > 0) ledger.spendParts(books, purse, rest, notesOf(charge));
  return [...committed, ...rest];
}

/**
 * Ends the hold, and makes this the cost in all. Only the change is collected or given back, so a repeat does nothing,
 * and a shortfall that is billed in another way is not collected later too.
 */
export async function settleCharge(books: ledger.Books, charge: Charge, cost: bigint): Promise<Charge> {
  const purse = books.purseOf(charge);
  const paid = await ledger.readParts(books, purse, charge.paid_parts);
  const rise = cost - BigInt(charge.cost);
  if (rise > 0n) paid.push(...(await collect(books, charge, rise)));
  else await releaseHold(books, charge, 'Nothing more is owed.');
  const [kept, excess] = ledger.splitParts(paid, cost);
  if (excess.length > 0) ledger.giveBack(books, purse, excess, notesOf(charge));
  return { ...charge, cost: String(cost), is_settled: 1, paid_parts: ledger.packParts(kept) };
}
