import type { Provisioner } from '../../../modules/entitlements/index.ts';
import {
  type BillReport,
  billLinesBy,
  type OrderSnapshot,
  recordBill,
  recordSubscription,
} from '../../../modules/orders/index.ts';
import type { Change } from '../../../platform/context.ts';
import { metaValue } from '../../wordpress/index.ts';
import { instantOf, refOf } from '../fields.ts';
import type { WooOrder } from '../order.ts';
import { everBilled, rememberSubscription } from './known-subscriptions.ts';
import { firstPeriod, NO_TIME } from './periods.ts';
import { relationsOf } from './relations.ts';
import { toSubscription, type WooSubscription } from './subscription.ts';
import { wakeWaiting } from './waiting-orders.ts';

/** After a switch the first period is over, and a webhook tells neither its length nor the variation that was sold. */
function firstSale(subscription: WooSubscription) {
  const items = everBilled(subscription);
  if (subscription.last_switched_item_id === 0) return { period: firstPeriod(subscription), items };
  const isTold = subscription.former_line_items.length > 0;
  return { period: NO_TIME, items: isTold ? items : items.map(({ product_id }) => ({ product_id })) };
}

export async function mirrorSubscription(
  change: Change,
  provisioners: Provisioner[],
  reported: WooSubscription,
  seenAt: Date,
) {
  const known = await rememberSubscription(change.db, reported, seenAt);
  const subscription_ref = refOf(known.id);
  // The webhook of the order that began it does not name it, and may have come first.
  await billLinesBy(change, provisioners, refOf(known.parent_id), {
    ...firstSale(known),
    subscriptionRef: subscription_ref,
  });
  await recordSubscription(change, provisioners, toSubscription(reported, seenAt));
  await wakeWaiting(change, known);

  if (!reported.failed_bill) return;
  const { order_id, attempt, is_exhausted, at } = reported.failed_bill;
  const state = is_exhausted ? 'exhausted' : 'failed';
  await recordBill(change, provisioners, {
    subscription_ref,
    ref: refOf(order_id),
    state,
    attempt,
    at: instantOf(at) ?? seenAt,
  });
}

function billStateOf(order: WooOrder, { state }: OrderSnapshot): BillReport['state'] | undefined {
  if (state !== 'unpaid') return state === 'cancelled' ? 'void' : 'paid';
  // The plugin reports a failure with its subscription, once it knows whether a retry follows.
  const isWebhook = order.is_paid === undefined;
  const isEarly = metaValue(order.meta_data, '_subscription_renewal_early');
  return order.status === 'failed' && isWebhook && !isEarly ? 'failed' : undefined;
}

/** A renewal order is its subscription's bill. */
export async function recordRenewalBill(
  change: Change,
  provisioners: Provisioner[],
  order: WooOrder,
  snapshot: OrderSnapshot,
) {
  const { renews } = relationsOf(order);
  const state = billStateOf(order, snapshot);
  if (!renews || !state) return;
  const at = (state === 'paid' && snapshot.paidAt) || snapshot.seenAt;
  await recordBill(change, provisioners, { subscription_ref: refOf(renews), ref: snapshot.ref, state, attempt: 1, at });
}
