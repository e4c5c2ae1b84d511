import type { Change } from '../../platform/context.ts';
import type { Provisioner } from '../entitlements/index.ts';
import { followContinued, followRefund, recordSighting, tagOrder } from './follow-order.ts';
import type { StoredOrder } from './tables.ts';

export interface Annotation {
  billingEntity: string;
  /** All that the gateway has given back. */
  refunded: bigint;
  isFullyRefunded: boolean;
}

/** Adds what a gateway knows to an order, whose lock the caller holds. It never makes an order paid. */
export async function annotateOrder(change: Change, provisioners: Provisioner[], order: StoredOrder, news: Annotation) {
  const { billingEntity, refunded, isFullyRefunded } = news;
  await tagOrder(change, provisioners, order, { billing_entity: order.billing_entity ?? billingEntity });
  const isRefundedFurther = refunded > BigInt(order.refunded_total);
  const isNowRefunded = isFullyRefunded && !order.refunded_seen_at;
  if (isRefundedFurther) {
    await change.db.updateTable('gh_orders').set({ refunded_total: refunded }).where('id', '=', order.id).execute();
  }
  if (isNowRefunded) {
    const sighting = { state: 'refunded', seenAt: change.now, paidAt: undefined } as const;
    const because = `The payment of ${order.ref} was refunded at its gateway.`;
    await recordSighting(change, provisioners, order, sighting, because);
  }
  if (!isRefundedFurther && !isNowRefunded) return;
  await followRefund(change, provisioners, order.ref);
  await followContinued(change, provisioners, order.id);
}
