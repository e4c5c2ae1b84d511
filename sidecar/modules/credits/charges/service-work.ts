import { z } from 'zod';
import { sumOf } from '../../../../shared/money.ts';
import type { Policies } from '../../../../shared/policies/index.ts';
import type { Change } from '../../../platform/context.ts';
import { Refusal } from '../../../platform/errors.ts';
import { announce, type Entitlement, note } from '../../entitlements/index.ts';
import * as ledger from '../../ledger/index.ts';
import { CREDIT_EVENTS } from '../events.ts';
import { assetOfEntitlement, type Charge } from '../tables.ts';
import * as charges from './charges.ts';

// The callers hold the entitlement's lock.

interface Payer {
  entitlement: Entitlement;
  policies: Policies;
}

export const workCreditsView = z.object({
  asset: z.string(),
  estimate: z.string(),
  reserved: z.string(),
  cost: z.string(),
  overage: z.string().describe('The part of the cost that the wallet could not pay, to be billed separately'),
});
export type WorkCredits = z.infer<typeof workCreditsView>;

const sourceOf = ({ policies }: Payer) => ({ strategy: policies.credit.consumption_order.value, intent: 'service' });

const exhausted = ({ entitlement }: Payer, lack: string) =>
  new Refusal(409, 'credits_exhausted', `${entitlement.code} has ${lack}, and its policy allows no work without them.`);

/** Only for an entitlement that has a balance. */
export async function requireCredits(change: Change, payer: Payer): Promise<void> {
  const { entitlement, policies } = payer;
  const asset = policies.credit.block_when_exhausted.value && (await assetOfEntitlement(change.db, entitlement.id));
  if (!asset) return;
  const wallet = await ledger.findWalletOf(change.db, entitlement);
  const anyLeft = (books: ledger.Books, id: string) =>
    charges.payableParts(books, books.purse(id, asset), 1n, sourceOf(payer));
  const parts = wallet ? await ledger.withBooks(change, [wallet.id], (books) => anyLeft(books, wallet.id)) : [];
  if (sumOf(parts) === 0n) throw exhausted(payer, 'no credits left');
}

type Step = (books: ledger.Books, charge: Charge, asset: ledger.Asset) => Promise<Charge>;

async function onCharge(change: Change, payer: Payer, owner: string, step: Step): Promise<WorkCredits> {
  const { db } = change;
  const { entitlement, policies } = payer;
  const known = await charges.findCharge(db, owner);
  if (!known && !ledger.hasHolder(entitlement))
    throw new Refusal(409, 'no_wallet', `${entitlement.code} has no customer or organization to charge.`);
  // Work that has cost nothing yet is for the entitlement's present holder to pay.
  const isBound = known && (BigInt(known.cost) > 0n || !ledger.hasHolder(entitlement));
  const walletId = isBound ? known.wallet_id : (await ledger.ensureWallet(change, entitlement)).id;
  const assetCode = known?.asset ?? (await assetOfEntitlement(db, entitlement.id)) ?? ledger.SERVICE_ASSET;

  return ledger.withBooks(change, [walletId, known?.wallet_id ?? walletId], async (books) => {
    if (known && known.wallet_id !== walletId)
      await charges.releaseHold(books, known, 'The entitlement has a new holder.');
    const purse = books.purse(walletId, assetCode);
    const { asset } = purse;
    ledger.watchBalance(books, purse, policies.notification.low_balance_percent.value);
    const before = { ...(known ?? charges.newCharge(owner, purse, sourceOf(payer))), wallet_id: walletId };
    const charge = await charges.saveCharge(db, await step(books, before, asset));
    return {
      asset: asset.code,
      estimate: ledger.show(charge.estimate, asset),
      reserved: ledger.show((await charges.activeHold(books, charge))?.amount ?? 0n, asset),
      cost: ledger.show(charge.cost, asset),
      overage: ledger.show(charges.shortfallOf(charge), asset),
    };
  });
}

/** Reserves the estimate until the work ends. */
export const estimateWork = (change: Change, payer: Payer, owner: string, given: unknown) =>
  onCharge(change, payer, owner, async (books, before, asset) => {
    const { block_when_exhausted, consumption_order } = payer.policies.credit;
    const estimate = ledger.readAmount(given, asset, 'estimate', 0n);
    const { charge, held } = await charges.holdCharge(books, before, estimate, null);
    if (block_when_exhausted.value && held < estimate - BigInt(charge.cost))
      throw exhausted(payer, `only ${ledger.spell(held, asset)} for this estimate`);
    await note(change, payer.entitlement, 'credits.reserved', {
      because: `${ledger.spell(held, asset)} are reserved for ${owner}.`,
      decidedBy: [consumption_order],
    });
    return charge;
  });

/** Takes the real cost in all. Without one, the last estimate or cost stands. Work that is done is never refused. */
export const chargeWork = (change: Change, payer: Payer, owner: string, given: unknown) =>
  onCharge(change, payer, owner, async (books, before, asset) => {
    const usual = BigInt(before.is_settled ? before.cost : before.estimate);
    const cost = given === undefined ? usual : ledger.readAmount(given, asset, 'cost', 0n);
    const charge = await charges.settleCharge(books, before, cost);
    const because = `${owner} cost ${ledger.spell(cost, asset)}.`;
    await note(change, payer.entitlement, 'credits.charged', { because });
    const unpaid = charges.shortfallOf(charge) - charges.shortfallOf(before);
    if (unpaid <= 0n) return charge;
    await announce(change, payer.entitlement, CREDIT_EVENTS.shortfall, {
      because: `The wallet lacked ${ledger.spell(unpaid, asset)} of that.`,
      details: { owner, asset: asset.code, amount: ledger.show(unpaid, asset) },
    });
    return charge;
  });

/** What was charged for it before it was reopened stays charged. */
export const dropWork = (change: Change, payer: Payer, owner: string) =>
  onCharge(change, payer, owner, async (books, charge) => {
    await charges.releaseHold(books, charge, 'The request was cancelled.');
    return charge;
  });
