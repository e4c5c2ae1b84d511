import { z } from 'zod';
import type { Change, Context } from '../../../platform/context.ts';
import { type BulkPlan, entitlementIdsOf, type Provisioner, type RoutineRenewal } from '../../entitlements/index.ts';
import { lotOf, lotView, presentLot, readAssets } from '../../ledger/index.ts';
import { offersFor } from '../offers.ts';
import { CREDIT_KINDS, selectGrants } from '../tables.ts';
import { followGrants } from './follow-grants.ts';

export const balanceView = z.object({
  asset: z.string(),
  wallet_id: z.string().nullable().describe('Null until the entitlement has a holder'),
  lots: z.array(lotView.extend({ kind: z.enum(CREDIT_KINDS) })).describe('What this entitlement has put into it'),
});

export async function listBalances({ db, now }: Context, entitlementIds: number[]) {
  const grants = await selectGrants(db).where('entitlement_id', 'in', entitlementIds).execute();
  if (grants.length === 0) return [];
  const lotIds = grants.map(({ lot_id }) => lot_id ?? '');
  const rows = await db.selectFrom('gh_lots').selectAll().where('id', 'in', lotIds).execute();
  const assets = await readAssets(db);
  const lots = new Map(rows.map((row) => [row.id, presentLot(lotOf(row), assets, now)]));

  const balances = new Map<string, { entitlementId: number; resource: z.infer<typeof balanceView> }>();
  for (const { entitlement_id, asset, wallet_id, lot_id, kind } of grants) {
    const key = `${entitlement_id} ${wallet_id} ${asset}`;
    const balance = balances.get(key) ?? { entitlementId: entitlement_id, resource: { asset, wallet_id, lots: [] } };
    const lot = lots.get(lot_id ?? '');
    if (lot) balance.resource.lots.push({ ...lot, kind });
    balances.set(key, balance);
  }
  return [...balances.values()];
}

async function planRenewals(change: Change, renewals: RoutineRenewal[]): Promise<BulkPlan> {
  const { db } = change;
  const grants = await selectGrants(db).where('entitlement_id', 'in', entitlementIdsOf(renewals)).execute();
  const granted = new Set(grants.map(({ entitlement_id }) => entitlement_id));
  const givesCredits = new Map<string, boolean>();
  return {
    async apply(renewed) {
      for (const { after } of renewed) {
        const item = `${after.product_id} ${after.variation_id}`;
        if (!givesCredits.has(item)) givesCredits.set(item, (await offersFor(db, after)).length > 0);
        if (granted.has(after.id) || givesCredits.get(item)) await followGrants(change, after);
      }
    },
  };
}

/** The ledger is a fiscal record, so nothing of it is removed or purged. */
export const creditProvisioner: Provisioner = {
  field: 'credits',
  view: balanceView,
  memberScope: 'finances',
  async provision(change, entitlement) {
    await followGrants(change, entitlement, true);
    return { outcome: 'not_applicable' };
  },
  follow: (change, entitlement) => followGrants(change, entitlement),
  async followPayments(change, entitlement) {
    await followGrants(change, entitlement);
    return undefined;
  },
  planRenewals,
  list: listBalances,
};
