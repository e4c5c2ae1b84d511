import type { Change } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import { findProduct, isBundle } from '../catalog/index.ts';
import { followTierChange } from '../credits/index.ts';
import {
  amendEntitlement,
  announce,
  type Entitlement,
  isRevoked,
  type Provisioner,
  selectEntitlements,
} from '../entitlements/index.ts';
import { moveLicenseOf } from '../licensing/index.ts';
import { isOwnSubscription, type PlanItem, planOf } from '../orders/index.ts';
import type { Billing } from './billing.ts';
import { PLAN_NOT_FOLLOWED, TIER_CHANGED } from './events.ts';

/** What the subscription now bills for this entitlement. Among several of one product, only its variation tells. */
export async function billedItem(
  db: Db,
  entitlement: Entitlement,
  { ref, mirror, isDropped }: Billing,
): Promise<PlanItem | undefined> {
  const { id, product_id, variation_id } = entitlement;
  const items = mirror ? planOf(mirror).filter((item) => item.product_id === product_id && item.quantity > 0) : [];
  if (items.length === 0 || product_id === 0 || isDropped) return undefined;
  const siblings = await selectEntitlements(db)
    .where('subscription_ref', '=', ref)
    .where('product_id', '=', product_id)
    .where('id', '!=', id)
    .execute();
  const isAlone = items.length === 1 && siblings.every(isRevoked);
  const matching = isAlone ? items : items.filter((item) => item.variation_id === variation_id);
  return matching.length === 1 ? matching[0] : undefined;
}

/** Takes over a tier change that was made at the biller. The dates come with its payments. */
export async function followPlan(
  change: Change,
  provisioners: Provisioner[],
  entitlement: Entitlement,
  subscription: string | null,
  item: PlanItem | undefined,
): Promise<Entitlement> {
  const { variation_id, quantity } = item ?? entitlement;
  const isMoved = variation_id !== entitlement.variation_id;
  const isSettled = isRevoked(entitlement) || isOwnSubscription(subscription);
  if (item ? !isMoved && quantity === entitlement.quantity : isSettled) return entitlement;

  // Another product, or another variation of a bundle, holds things that these resources cannot become.
  const product = await findProduct(change.db, entitlement.product_id);
  if (!item || (isMoved && product && isBundle(product))) {
    const because = `Subscription ${subscription} now bills for something that this entitlement cannot become.`;
    await announce(change, entitlement, PLAN_NOT_FOLLOWED, { because, details: { subscription } });
    return entitlement;
  }

  const because = `The plan of subscription ${subscription} was changed.`;
  // Our own billing has done so already, ahead of the payment.
  if (!isOwnSubscription(subscription)) await followTierChange(change, entitlement, item);
  await moveLicenseOf(change, entitlement, variation_id);
  const updated = await amendEntitlement(change, provisioners, entitlement, { variation_id, quantity }, { because });
  const details = { subscription, old_variation_id: entitlement.variation_id, old_quantity: entitlement.quantity };
  await announce(change, updated, TIER_CHANGED, { because, details });
  return updated;
}
