import { larger, smaller } from '../../../../shared/money.ts';
import type { Policies } from '../../../../shared/policies/index.ts';
import type { Change } from '../../../platform/context.ts';
import { announce, type Entitlement, lacksApproval } from '../../entitlements/index.ts';
import * as ledger from '../../ledger/index.ts';
import { policiesOf } from '../../policies/index.ts';
import { CREDIT_EVENTS } from '../events.ts';
import { sellsCredits } from '../offers.ts';
import { type Grant, grantsOf } from '../tables.ts';
import { addGrants, purchasesOf } from './add-grants.ts';
import { amountOf, datesOf, forfeitOf, isFrozen, meetsRefund, monthsOf, type Sale } from './rules.ts';

interface Setting {
  books: ledger.Books;
  entitlement: Entitlement;
  policies: Policies;
  /** The policy behind what is taken now, when that is not the refund policy. */
  decidedBy?: Policies['tier_change']['credits_on_change'];
}

const notesOf = ({ code }: Entitlement, reason?: string) => ({ owner: `entitlement:${code}`, reference: code, reason });

export async function lotOfGrant(
  { books }: Setting,
  { wallet_id, asset, lot_id }: Grant,
): Promise<ledger.Lot | undefined> {
  if (wallet_id === null || lot_id === null) return undefined;
  return (await ledger.requireLots(books, books.purse(wallet_id, asset), [lot_id]))[0];
}

/** A paid sale is funded even past the wallet's limits or its suspension. */
async function fundGrant(setting: Setting, grant: Grant, wallet_id: string): Promise<Grant> {
  const { books, entitlement, policies } = setting;
  const { change } = books;
  const purse = books.purse(wallet_id, grant.asset);
  const amount = amountOf(grant);
  if (amount === 0n) return { ...grant, wallet_id };

  const dates = datesOf(grant, policies, (await change.site()).timeZone);
  const { lot } = ledger.fund(books, purse, amount, { ...notesOf(entitlement), lot: dates });
  await announce(change, entitlement, CREDIT_EVENTS.granted, {
    because: `${ledger.spell(amount, purse.asset)} went into wallet ${wallet_id}.`,
    decidedBy: [monthsOf(grant, policies), policies.credit.grace_days_after_expiration],
    details: { wallet_id, lot_id: lot.id, asset: grant.asset, amount: ledger.show(amount, purse.asset) },
  });
  return { ...grant, wallet_id, lot_id: lot.id };
}

/** What is available goes to the entitlement's new holder, on the same terms. */
function moveGrant({ books, entitlement }: Setting, grant: Grant, old: ledger.Lot, wallet_id: string): Grant {
  const { available, forfeited, expires_at, ends_at, warn_at } = old;
  if (available === 0n) return grant;
  const notes = notesOf(entitlement, 'The entitlement has a new holder.');
  ledger.withhold(books, old, { forfeit: forfeited + available, isFrozen: false }, notes);
  const terms = { ...notes, lot: { expires_at, ends_at, warn_at } };
  const { lot } = ledger.fund(books, books.purse(wallet_id, grant.asset), available, terms);
  return { ...grant, wallet_id, lot_id: lot.id, forfeited_before: String(BigInt(grant.forfeited_before) + forfeited) };
}

export async function withholdGrant(setting: Setting, grant: Grant, sale: Sale | undefined): Promise<void> {
  const { books, entitlement, policies } = setting;
  const lot = await lotOfGrant(setting, grant);
  if (!lot) return;
  const due = forfeitOf(grant, entitlement, sale) + BigInt(grant.lost_to_changes) - BigInt(grant.forfeited_before);
  const state = { forfeit: smaller(larger(due, 0n), lot.amount), isFrozen: isFrozen(grant, entitlement) };
  const before = lot.forfeited;
  ledger.withhold(books, lot, state, notesOf(entitlement));
  if (lot.forfeited === before) return;

  const { asset } = books.purseOf(lot);
  const isTaken = lot.forfeited > before;
  const amount = isTaken ? lot.forfeited - before : before - lot.forfeited;
  const { credits_on_refund } = policies.refund;
  const cause = setting.decidedBy ?? (grant.on_refund === credits_on_refund.value ? credits_on_refund : undefined);
  await announce(books.change, entitlement, isTaken ? CREDIT_EVENTS.forfeited : CREDIT_EVENTS.restored, {
    because: `${ledger.spell(amount, asset)} were ${isTaken ? 'taken from' : 'put back into'} wallet ${lot.wallet_id}.`,
    decidedBy: isTaken && cause ? [cause] : [],
    details: { wallet_id: lot.wallet_id, lot_id: lot.id, asset: asset.code, amount: ledger.show(amount, asset) },
  });
}

async function followGrant(setting: Setting, stored: Grant, sale: Sale | undefined, walletId: string): Promise<void> {
  const { books, entitlement, policies } = setting;
  const on_refund =
    stored.on_refund ?? (meetsRefund(entitlement, sale) ? policies.refund.credits_on_refund.value : null);
  let grant = { ...stored, on_refund };
  if (grant.wallet_id !== walletId) {
    const old = await lotOfGrant(setting, grant);
    await withholdGrant(setting, grant, sale);
    grant = old ? moveGrant(setting, grant, old, walletId) : await fundGrant(setting, grant, walletId);
    ledger.watchBalance(books, books.purse(walletId, grant.asset), policies.notification.low_balance_percent.value);
  }
  await withholdGrant(setting, grant, sale);

  const { wallet_id, lot_id } = grant;
  if (wallet_id === stored.wallet_id && on_refund === stored.on_refund) return;
  const fields = { wallet_id, lot_id, on_refund, forfeited_before: BigInt(grant.forfeited_before) };
  await books.change.db.updateTable('gh_credit_grants').set(fields).where('id', '=', grant.id).execute();
}

/**
 * Brings the wallet in line with the entitlement and its payments, from what they are now, so that neither repeats nor
 * the order of news matter. The caller holds the entitlement's lock.
 */
export async function followGrants(change: Change, entitlement: Entitlement, isProvisioning = false): Promise<void> {
  const { db } = change;
  const known = await grantsOf(db, entitlement.id);
  const opensBalance = isProvisioning && entitlement.class === 'SVC';
  if (known.length === 0 && !opensBalance && !(await sellsCredits(db))) return;
  const purchases = await purchasesOf(db, entitlement);
  if (isProvisioning || !lacksApproval(entitlement))
    await addGrants(change, entitlement, { grants: known, purchases, isProvisioning });

  const grants = await grantsOf(db, entitlement.id);
  if (grants.length === 0 || !ledger.hasHolder(entitlement)) return;
  const { id: walletId } = await ledger.ensureWallet(change, entitlement);
  const policies = await policiesOf(db, entitlement);
  const walletIds = [walletId, ...grants.flatMap(({ wallet_id }) => wallet_id ?? [])];
  await ledger.withBooks(change, walletIds, async (books) => {
    for (const grant of grants) {
      const sale = purchases.find(({ lineId }) => lineId === grant.order_line_id);
      await followGrant({ books, entitlement, policies }, grant, sale, walletId);
    }
  });
}
