import { currencyDecimals, smaller, sumOf } from '../../../../shared/money.ts';
import type { Change } from '../../../platform/context.ts';
import { insertedId } from '../../../platform/database/insert.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { Refusal } from '../../../platform/errors.ts';
import * as ledger from '../../ledger/index.ts';
import { tell } from '../events.ts';
import { nameOf, type Subscription } from '../model.ts';
import { adjustment } from '../price-plan.ts';

// A subscription's credit is in a wallet of its own, where nothing else can spend it. Each entry is one lot.

const MAX_ENTRIES = 1000;

export const assetOf = (currency: string) => `BAL_${currency}`;

export interface Credit {
  amount: number;
  description?: string | null;
  tags?: Record<string, string>;
}

/** Gives the ids of the entry and its lot. The caller holds the subscription's lock, and saves it. */
export async function addCredit(
  change: Change,
  subscription: Subscription,
  { amount, description = null, tags = {} }: Credit,
) {
  const { db, now } = change;
  const { id: subscription_id, currency } = subscription;
  await ledger.ensureAsset(db, assetOf(currency), currencyDecimals(currency));
  const nobody = { customer_id: null, organization_id: null };
  subscription.wallet ??= (await ledger.ensureWallet(change, nobody, { subscription: nameOf(subscription) })).id;
  const { wallet } = subscription;
  const { lot } = await ledger.withBooks(change, [wallet], (books) =>
    ledger.fund(books, books.purse(wallet, assetOf(currency)), BigInt(amount), {
      reference: nameOf(subscription),
      lot: { attributes: description ? JSON.stringify({ description }) : null },
    }),
  );
  const row = { subscription_id, lot_id: lot.id, amount: BigInt(amount), description, tags: JSON.stringify(tags) };
  const id = await insertedId(db.insertInto('gh_balance_entries').values({ ...row, created_at: now, updated_at: now }));
  await tell(change, subscription, 'credited', { amount, currency });
  return { id, lot: lot.id };
}

export async function requireRoomForCredit({ db }: Change, { id }: Subscription): Promise<void> {
  const entries = db.selectFrom('gh_balance_entries').select('id').where('subscription_id', '=', id);
  if (
    await entries
      .limit(1)
      .offset(MAX_ENTRIES - 1)
      .executeTakeFirst()
  )
    throw new Refusal(409, 'too_many_entries', `A subscription can have ${MAX_ENTRIES} balance entries.`);
}

/** By lot. */
export async function lotsLeft(db: Db, { wallet }: Subscription): Promise<Map<string, number>> {
  const lots = wallet ? await ledger.openLotsIn(db, wallet) : [];
  return new Map(lots.map(({ id, available }) => [id, Number(available)]));
}

export const creditLeft = async (db: Db, subscription: Subscription) =>
  [...(await lotsLeft(db, subscription)).values()].reduce((sum, left) => sum + left, 0);

/** Oldest first. It leaves either nothing to pay, or at least what the gateway takes. */
export async function creditFor(books: ledger.Books, { wallet, currency }: Subscription, due: number, least: number) {
  const found = wallet ? await ledger.findParts(books, books.purse(wallet, assetOf(currency)), BigInt(due), {}) : [];
  const leavesTooLittle = sumOf(found) < due && due - Number(sumOf(found)) < least;
  const parts = leavesTooLittle ? ledger.splitParts(found, BigInt(Math.max(due - least, 0)))[0] : found;
  const deductions = parts.map(({ lot, amount }) =>
    adjustment(JSON.parse(lot.attributes ?? '{}').description ?? 'Credit', Number(amount), currency),
  );
  return { parts, deductions, amount: Number(sumOf(parts)) };
}

export async function returnCredit(change: Change, { wallet, currency }: Subscription, spent: string, order: string) {
  if (!wallet) return;
  await ledger.withBooks(change, [wallet], async (books) => {
    const purse = books.purse(wallet, assetOf(currency));
    ledger.giveBack(books, purse, await ledger.readParts(books, purse, spent), { reference: order });
  });
}

/** Takes back what is unspent of the lots, up to the amount. */
export async function takeBackCredit(
  change: Change,
  { wallet, currency }: Subscription,
  lotIds: string[],
  amount: number,
  order: string,
) {
  if (!wallet || lotIds.length === 0) return;
  await ledger.withBooks(change, [wallet], async (books) => {
    let left = BigInt(amount);
    for (const lot of await ledger.requireLots(books, books.purse(wallet, assetOf(currency)), lotIds)) {
      const taken = smaller(lot.available, left);
      left -= taken;
      ledger.withhold(books, lot, { forfeit: lot.forfeit_due + taken, isFrozen: false }, { reference: order });
    }
  });
}
