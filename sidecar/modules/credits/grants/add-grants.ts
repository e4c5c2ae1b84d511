import { smaller } from '../../../../shared/money.ts';
import type { Change } from '../../../platform/context.ts';
import { insertUnlessDuplicate } from '../../../platform/database/insert.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { type Entitlement, selectLineage } from '../../entitlements/index.ts';
import { MAX_UNITS, SERVICE_ASSET } from '../../ledger/index.ts';
import { type Payment, partsOfLines, paymentsOf } from '../../orders/index.ts';
import { offersFor } from '../offers.ts';
import { type Grant, grantsOf } from '../tables.ts';
import type { Sale } from './rules.ts';

export type Purchase = Sale &
  Pick<Payment, 'lineId' | 'variationId' | 'paidAt' | 'recordedAt' | 'continuesAs' | 'share'>;

type Terms = Pick<Grant, 'asset' | 'kind'> & { unit_amount: bigint };

export const insertGrant = (
  db: Db,
  grant: Terms & Pick<Grant, 'entitlement_id' | 'order_line_id' | 'units_after' | 'units_to' | 'granted_at'>,
) => insertUnlessDuplicate(db.insertInto('gh_credit_grants').values({ ...grant, forfeited_before: 0n }));

/** An entitlement that was made by hand counts as bought once. */
export async function purchasesOf(db: Db, entitlement: Entitlement): Promise<Purchase[]> {
  const { order_ref, quantity, variation_id, starts_at } = entitlement;
  const unpaid = { paid: 0n, refunded: 0n, isRefunded: false, isVoid: false, continuesAs: null, share: null };
  const byHand = {
    ...unpaid,
    lineId: 0,
    quantity,
    variationId: variation_id,
    paidAt: starts_at,
    recordedAt: starts_at,
  };
  const payments = (await paymentsOf(db, entitlement)).filter(({ isMoved }) => !isMoved);
  return [...(order_ref === null ? [byHand] : []), ...payments.reverse()];
}

/** A renewal from before the product gave credits gets none. The first sale gets them whenever it is provisioned. */
async function termsFor(db: Db, { product_id }: Entitlement, purchase: Purchase, isProvisioning: boolean) {
  const { lineId, continuesAs, variationId: variation_id, recordedAt, share } = purchase;
  const givesCredits =
    continuesAs === null ? isProvisioning : share !== null || ['renewal', 'switch'].includes(continuesAs);
  if (!givesCredits) return [];
  const parts = (await partsOfLines(db, [lineId])).get(lineId) ?? [{ product_id, variation_id, quantity: 1 }];
  const merged = new Map<string, Terms>();
  for (const part of parts) {
    for (const { asset, kind, amount, since } of await offersFor(db, part)) {
      if (continuesAs !== null && recordedAt < since) continue;
      const sum = BigInt(amount) * BigInt(part.quantity) + (merged.get(asset + kind)?.unit_amount ?? 0n);
      merged.set(asset + kind, { asset, kind, unit_amount: smaller(sum, MAX_UNITS) });
    }
  }
  if (share === null) return [...merged.values()];
  const shared = [...merged.values()].map((terms) => ({
    ...terms,
    unit_amount: smaller((terms.unit_amount * BigInt(share)) / 1_000_000n, MAX_UNITS),
  }));
  return shared.filter(({ unit_amount }) => unit_amount > 0n);
}

/** A payment that was passed on brings its grant along. What was spent stays spent, and what was forfeited comes back. */
async function withInherited(db: Db, entitlement: Entitlement, grants: Grant[], purchases: Purchase[]) {
  const lineIds = purchases
    .map(({ lineId }) => lineId)
    .filter((id) => id > 0 && !grants.some(({ order_line_id }) => order_line_id === id));
  const lineage = lineIds.length > 0 ? await selectLineage(db, entitlement).execute() : [];
  const others = lineage.map(({ id }) => id).filter((id) => id !== entitlement.id);
  if (others.length === 0) return grants;
  await db
    .updateTable('gh_credit_grants')
    .set({ entitlement_id: entitlement.id, on_refund: null })
    .where('entitlement_id', 'in', others)
    .where('order_line_id', 'in', lineIds)
    .execute();
  return grantsOf(db, entitlement.id);
}

/** Records what the purchases give and has not been granted yet: all of a new one, or the units added to a known one. */
export async function addGrants(
  { db }: Change,
  entitlement: Entitlement,
  { grants: own, purchases, isProvisioning }: { grants: Grant[]; purchases: Purchase[]; isProvisioning: boolean },
): Promise<void> {
  const entitlement_id = entitlement.id;
  const grants = await withInherited(db, entitlement, own, purchases);
  let hasBalance = grants.length > 0;
  for (const purchase of purchases) {
    const { lineId: order_line_id, quantity: units_to, paidAt: granted_at } = purchase;
    const known = grants.filter((grant) => grant.order_line_id === order_line_id && grant.units_to > 0);
    const units_after = Math.max(0, ...known.map((grant) => grant.units_to));
    if (units_to <= units_after) continue;
    const asBefore = known.map(({ asset, kind, unit_amount }) => ({ asset, kind, unit_amount: BigInt(unit_amount) }));
    for (const terms of known.length > 0 ? asBefore : await termsFor(db, entitlement, purchase, isProvisioning)) {
      await insertGrant(db, { ...terms, entitlement_id, order_line_id, units_after, units_to, granted_at });
      hasBalance = true;
    }
  }
  if (hasBalance || !isProvisioning || entitlement.class !== 'SVC') return;
  const nothing = { order_line_id: 0, units_after: 0, units_to: 0, unit_amount: 0n, granted_at: entitlement.starts_at };
  await insertGrant(db, { ...nothing, entitlement_id, asset: SERVICE_ASSET, kind: 'included' });
}
