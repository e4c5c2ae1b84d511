import { daysAfter } from '../../../../shared/calendar.ts';
import { larger, parseUnits, smaller, sumOf } from '../../../../shared/money.ts';
import type { WordPressUser } from '../../../platform/auth/scopes.ts';
import type { Change } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { Refusal } from '../../../platform/errors.ts';
import type { BundleItem } from '../../catalog/index.ts';
import * as ledger from '../../ledger/index.ts';
import { findOrder } from '../../orders/index.ts';
import { CREDIT_EVENTS } from '../events.ts';
import { offersFor } from '../offers.ts';
import * as charges from './charges.ts';
import { sourcesOf } from './shoppers.ts';

// As long as a gateway's payment page stays open.
const HOLD_DAYS = 1;

export interface Basket {
  user: WordPressUser;
  /** Also the code of the asset that pays. */
  currency: string;
  items: BundleItem[];
  /** The unpaid order that this basket already became, whose hold it may use. */
  order?: string | null;
}

/** Credit does not buy more of itself, which would renew its expiry and shed its restrictions. */
async function sourcesFor(db: Db, { user, currency, items }: Basket): Promise<Map<string, charges.Source>> {
  const sources = await sourcesOf(db, user, currency);
  for (const item of sources.size > 0 ? items : []) {
    if ((await offersFor(db, item)).some(({ asset }) => asset === currency)) return new Map();
  }
  return sources;
}

/** What the first of the user's wallets that has anything could pay, as a decimal. */
export async function spendableAt(change: Change, basket: Basket): Promise<string> {
  const { db } = change;
  const asset = (await ledger.readAssets(db)).get(basket.currency);
  if (!asset) return '0';
  const sources = await sourcesFor(db, basket);
  const earlier = basket.order ? await charges.findCharge(db, basket.order) : undefined;
  return ledger.withBooks(change, [...sources.keys()], async (books) => {
    for (const [walletId, source] of sources) {
      const purse = books.purse(walletId, asset.code);
      const held =
        earlier?.wallet_id === walletId && earlier.asset === asset.code && (await charges.activeHold(books, earlier));
      const free = sumOf(await charges.payableParts(books, purse, purse.available, source));
      const spendable = smaller(free + (held ? held.amount : 0n), ledger.maxDebitOf(purse));
      if (spendable > 0n) return ledger.show(spendable, asset);
    }
    return '0';
  });
}

/** Holds the whole amount for the order, in place of what it held, or refuses. `at` is the store's time. */
export async function holdAtCheckout(change: Change, basket: Basket & { order: string }, given: string, at: Date) {
  const { db, now } = change;
  const asset = ledger.requireAsset(await ledger.readAssets(db), basket.currency, 'currency');
  const amount = ledger.readAmount(given, asset, 'amount');
  const earlier = await charges.lockCharge(db, basket.order);
  if (earlier && BigInt(earlier.cost) > 0n) {
    if (charges.paidOf(earlier) >= amount) return;
    throw new Refusal(409, 'order_settled', `The credit of ${basket.order} was already settled.`);
  }

  const sources = await sourcesFor(db, basket);
  await ledger.withBooks(change, [...sources.keys(), earlier?.wallet_id ?? ''], async (books) => {
    // A first hold has no row to lock, so its twin from a double click only shows now.
    const replaced = earlier ?? (await charges.findCharge(db, basket.order));
    if (replaced) await charges.releaseHold(books, replaced, 'It was replaced.');
    for (const [walletId, source] of sources) {
      const purse = books.purse(walletId, asset.code);
      if (sumOf(await charges.payableParts(books, purse, amount, source)) < amount) continue;
      ledger.checkOutgoing(purse, amount);
      const fresh = { ...charges.newCharge(basket.order, purse, source), seen_at: at };
      return charges.saveCharge(db, (await charges.holdCharge(books, fresh, amount, daysAfter(now, HOLD_DAYS))).charge);
    }
    throw new Refusal(422, 'insufficient_balance', `No wallet of this user has ${ledger.spell(amount, asset)}.`);
  });
}

/** What a store says of an order's wallet credit. Amounts are decimals. */
export interface CreditReport {
  ref: string;
  seenAt: Date;
  currency: string;
  credit: string;
  refunded: string;
  /** Why it is not paid, if that is so: `awaited` is for a slow payment, like a bank transfer. */
  standing: 'failed' | 'awaited' | undefined;
}

const reportShortfall = (change: Change, { ref, currency }: CreditReport, amount: string) =>
  change.publish(CREDIT_EVENTS.shortfall, { owner: ref, asset: currency, amount }, `${ref}:${amount}`);

/** Call it once the order itself is recorded. Reports may repeat, and come in any order. */
export async function followCheckoutCredit(change: Change, report: CreditReport): Promise<void> {
  const { db } = change;
  const stored = await charges.lockCharge(db, report.ref);
  if (!stored && Number(report.credit) === 0) return;
  const state = (await findOrder(db, report.ref))?.state;
  if (!stored) return state === 'paid' ? reportShortfall(change, report, report.credit) : undefined;

  await ledger.withBooks(change, [stored.wallet_id], async (books) => {
    const { asset } = books.purseOf(stored);
    const unitsOf = (amount: string) => parseUnits(amount, asset.decimals) ?? ledger.MAX_UNITS;
    const isNewest = report.seenAt >= (stored.seen_at ?? report.seenAt);
    const refunded = larger(BigInt(stored.refunded), unitsOf(report.refunded));
    // The customer agreed to no more than was held.
    const agreed = smaller(BigInt(stored.estimate), isNewest ? unitsOf(report.credit) : ledger.MAX_UNITS);
    let charge = { ...stored, estimate: String(agreed), refunded: String(refunded) } as typeof stored;
    if (isNewest) charge.seen_at = report.seenAt;

    const isUndone = state === 'refunded' || (state === 'cancelled' && BigInt(stored.cost) > 0n);
    const isOver = isUndone || agreed === 0n || (isNewest && report.standing === 'failed');
    if (state === 'paid' || isOver) {
      charge = await charges.settleCharge(books, charge, state === 'paid' ? larger(agreed - refunded, 0n) : 0n);
    }
    const held = report.standing === 'awaited' && (await charges.activeHold(books, charge));
    if (held && Number(held.expires_at) < Number(ledger.latestExpiry(held)))
      ledger.extend(books, held, ledger.latestExpiry(held));

    const unpaid = charges.shortfallOf(await charges.saveCharge(db, charge)) - charges.shortfallOf(stored);
    if (unpaid > 0n) await reportShortfall(change, report, ledger.show(unpaid, asset));
  });
}
