import { amendEntitlement, applyTrigger, type Provisioner } from '../../../modules/entitlements/index.ts';
import type { OrderLine, OrderSnapshot } from '../../../modules/orders/index.ts';
import type { Change } from '../../../platform/context.ts';
import { lockHeldUnder } from './billed-lines.ts';
import { everBilled } from './known-subscriptions.ts';
import type { Family } from './relations.ts';

async function lockSwitched({ db }: Change, line: OrderLine, family: Family) {
  const { subscriptionId, replacedItemId } = family.switches.get(line.id) ?? {};
  const subscription = family.continued.get(subscriptionId);
  const replaced = subscription && everBilled(subscription).find(({ id }) => id === replacedItemId);
  if (!replaced) return undefined;
  const held = (await lockHeldUnder(db, subscription)).filter(
    ({ product_id, status }) => product_id === replaced.product_id && status === 'active',
  );
  // One that the order has continued has its new variation already.
  const variationId = replaced.product_id === line.productId ? line.variationId : replaced.variation_id;
  return held.find(({ variation_id }) => variation_id === variationId) ?? held[0];
}

/** Does what recording a switch order leaves undone, once it is paid. */
export async function completeSwitches(
  change: Change,
  provisioners: Provisioner[],
  order: OrderSnapshot,
  family: Family,
) {
  for (const line of order.lines) {
    const old = await lockSwitched(change, line, family);
    const why = { because: `Order ${order.ref} switched its subscription to ${line.title}.` };
    // Another product is a new sale, for which the customer has given up the old one.
    if (old && old.product_id !== line.productId) await applyTrigger(change, provisioners, old, 'line_removed', why);
    // The line has set its licence's seats, so nothing must multiply them again.
    else if (old && old.quantity !== line.quantity)
      await amendEntitlement(change, [], old, { quantity: line.quantity }, why);
  }
}
