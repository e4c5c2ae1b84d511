import { sql } from 'kysely';
import { larger, smaller } from '../../../shared/money.ts';
import type { Db } from '../../platform/database/tables.ts';
import type { Entitlement } from '../entitlements/index.ts';
import { periodOf, selectLinesOf } from './lines.ts';
import { stateOf } from './order-state.ts';

const OTHER_LINES = sql<string>`(select coalesce(sum(other.total + other.tax), 0) from ${sql.table('gh_order_lines')} other
  where other.order_id = ${sql.ref('gh_orders.id')} and other.id <> ${sql.ref('gh_order_lines.id')} and other.quantity > 0)`;

/**
 * Every line that gave or continued the entitlement, newest first. Amounts are minor units, with tax. Those that have
 * gone to an heir come last: a request to refund one may still be under way.
 */
export async function paymentsOf(db: Db, { id, order_line_id }: Pick<Entitlement, 'id' | 'order_line_id'>) {
  const rows = await selectLinesOf(db, id, order_line_id)
    .selectAll('gh_order_lines')
    .select(['ref', 'currency', 'paid_at', 'paid_seen_at', 'cancelled_seen_at', 'refunded_seen_at'])
    .select(['gh_orders.total as order_total', 'gh_orders.refunded_total as order_refunded'])
    .select(['gh_orders.created_at as recorded_at', OTHER_LINES.as('other_lines')])
    .orderBy('paid_at', 'desc')
    .orderBy('gh_order_lines.id', 'desc')
    .execute();
  const payments = rows.map((row) => {
    const state = stateOf(row);
    const paid = BigInt(row.total) + BigInt(row.tax);
    const orderPaid = BigInt(row.order_total);
    const orderRefunded = state === 'refunded' ? orderPaid : smaller(BigInt(row.order_refunded), orderPaid);
    // Wallet credit can make an order's total less than its lines.
    const restOfOrder = larger(orderPaid - paid, BigInt(row.other_lines));
    // A refund that names no line is this line's as far as the rest of the order cannot cover it.
    const known = larger(BigInt(row.refunded_total), orderRefunded - restOfOrder);
    return {
      lineId: row.id,
      storeLineId: row.store_line_id,
      orderRef: row.ref,
      paidAt: row.paid_at as Date,
      recordedAt: row.recorded_at,
      continuesAs: row.continues_as,
      variationId: row.variation_id,
      quantity: row.quantity,
      share: row.share,
      subscriptionRef: row.subscription_ref,
      period: periodOf(row),
      paidUntil: row.paid_until,
      price: row.price,
      isTrial: row.is_trial === 1,
      // A proration or a change of plan is no new period.
      addsTime: row.period_value !== 0 && row.share === null,
      currency: row.currency,
      paid,
      refunded: row.refunded || state === 'refunded' ? paid : smaller(known, paid),
      orderPaid,
      orderRefunded,
      restOfOrder,
      isMoved: row.id !== order_line_id && row.continued_entitlement_id !== id,
      isRefunded: state === 'refunded' || row.refunded === 1,
      isVoid: state !== 'paid' || row.refunded === 1 || row.quantity === 0,
    };
  });
  return payments.sort((a, b) => Number(a.isMoved) - Number(b.isMoved));
}
export type Payment = Awaited<ReturnType<typeof paymentsOf>>[number];
