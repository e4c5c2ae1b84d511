import { addUp, larger } from '../../../../shared/money.ts';
import type { Change } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { type Entitlement, lockEntitlement } from '../../entitlements/index.ts';
import * as ledger from '../../ledger/index.ts';
import { policiesOf } from '../../policies/index.ts';
import { offersFor } from '../offers.ts';
import { type Grant, grantsOf } from '../tables.ts';
import { type Purchase, purchasesOf } from './add-grants.ts';
import { lotOfGrant, withholdGrant } from './follow-grants.ts';

type Tier = Pick<Entitlement, 'product_id' | 'variation_id' | 'quantity'>;

/** What each payment for the tier gives of the asset. */
async function allowanceOf(db: Db, { product_id, variation_id, quantity }: Tier, asset: string): Promise<bigint> {
  const offers = (await offersFor(db, { product_id, variation_id })).filter((offer) => offer.asset === asset);
  return addUp(offers.map(({ amount }) => BigInt(amount))) * BigInt(quantity);
}

async function proportionalLoss(db: Db, asset: string, unspent: bigint, from: Tier, to: Tier): Promise<bigint> {
  const [was, is] = [await allowanceOf(db, from, asset), await allowanceOf(db, to, asset)];
  return is >= was ? 0n : (unspent * (was - is)) / was;
}

const unspentIn = (lot: ledger.Lot) => larger(lot.available + lot.held - (lot.forfeit_due - lot.forfeited), 0n);

const isBoughtApart = ({ order_line_id, kind }: Grant) => order_line_id === null && kind === 'purchased';

const paysFor = (to: Tier, { continuesAs, variationId, quantity }: Purchase) =>
  continuesAs !== null && variationId === to.variation_id && quantity === to.quantity;

/** Applies the old tier's `credits_on_change`, once for each change. The caller holds the entitlement's lock. */
export async function followTierChange(change: Change, before: Entitlement, to: Tier): Promise<void> {
  const { db, now } = change;
  if ((['product_id', 'variation_id', 'quantity'] as const).every((field) => before[field] === to[field])) return;
  const grants = (await grantsOf(db, before.id)).filter((grant) => grant.lot_id !== null && !isBoughtApart(grant));
  if (grants.length === 0) return;
  const policies = await policiesOf(db, before);
  const decidedBy = policies.tier_change.credits_on_change;
  if (decidedBy.value === 'retain') return;

  const entitlement = await lockEntitlement(db, before.id);
  const purchases = await purchasesOf(db, entitlement);
  const walletIds = grants.flatMap(({ wallet_id }) => wallet_id ?? []);
  await ledger.withBooks(change, walletIds, async (books) => {
    const setting = { books, entitlement, policies, decidedBy };
    for (const grant of grants) {
      const lot = await lotOfGrant(setting, grant);
      const sale = purchases.find(({ lineId }) => lineId === grant.order_line_id);
      // The payment that brings the change about has just granted the new tier's credits.
      if (!lot || (sale && sale === purchases.at(-1) && paysFor(to, sale) && lot.created_at >= now)) continue;
      const unspent = unspentIn(lot);
      const loss =
        decidedBy.value === 'forfeit' ? unspent : await proportionalLoss(db, grant.asset, unspent, before, to);
      if (loss === 0n) continue;
      const lost = BigInt(grant.lost_to_changes) + loss;
      await db.updateTable('gh_credit_grants').set({ lost_to_changes: lost }).where('id', '=', grant.id).execute();
      await withholdGrant(setting, { ...grant, lost_to_changes: String(lost) }, sale);
    }
  });
}
