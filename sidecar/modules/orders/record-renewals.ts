import type { Change } from '../../platform/context.ts';
import { insertAll, storeAll, updateAll } from '../../platform/database/bulk.ts';
import type { RoutineRenewal } from '../entitlements/index.ts';
import { rowOfLine } from './record-lines.ts';
import type { OrderLine } from './snapshot.ts';

export interface PaidRenewal extends RoutineRenewal {
  orderId: number;
  line: OrderLine;
  seenAt: Date;
}

/** What `recordOrder` stores of an order that was unpaid, for many at once. Gives their lines' ids. */
export async function recordRenewals(change: Change, renewals: PaidRenewal[]): Promise<number[]> {
  const { db, now } = change;
  const orders = renewals.map(({ orderId: id, seenAt }) => ({
    id,
    paid_at: now,
    paid_seen_at: seenAt,
    details_seen_at: seenAt,
  }));
  await updateAll(db, 'gh_orders', orders);
  const payments = renewals.flatMap(({ orderId: order_id, paymentRefs }) =>
    paymentRefs.map((ref) => ({ order_id, ref })),
  );
  await storeAll(db, 'gh_order_payments', payments, ['order_id']);
  for (const { orderRef: order } of renewals) {
    await change.audit('order.paid', `order:${order}`);
    await change.publish('order.paid', { order });
  }
  const lines = renewals.map(({ orderId, line, before }) => ({
    ...rowOfLine(orderId, line),
    continued_entitlement_id: before.id,
    continues_as: 'renewal' as const,
  }));
  return insertAll(db, 'gh_order_lines', lines);
}
