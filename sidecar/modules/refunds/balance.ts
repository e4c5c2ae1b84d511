import { larger, smaller } from '../../../shared/money.ts';
import type { Payment } from '../orders/index.ts';
import { wasSent } from './statuses.ts';
import type { Refund } from './tables.ts';

export interface Balance {
  lineRefunded: bigint;
  orderRefunded: bigint;
  /** What can still be refunded of the payment. */
  left: bigint;
}

export const sumOf = (refunds: Refund[]) => refunds.reduce((sum, { amount }) => sum + BigInt(amount), 0n);

/**
 * A store reports running totals, some time after we refund and without saying which refunds are in them. So each
 * request that was sent remembers the totals before it, and counts on top of the store's until they have reached it.
 */
export function balanceOf(payment: Payment, refundsOfOrder: Refund[]): Balance {
  const sent = refundsOfOrder.filter(({ status }) => wasSent(status));
  const unreported = sent.filter(
    ({ order_refunded_before, amount }) => BigInt(order_refunded_before) + BigInt(amount) > payment.orderRefunded,
  );
  const orderRefunded = payment.orderRefunded + sumOf(unreported);
  // A gateway knows no lines, so a line's total may never come to include ours.
  const lineTotals = sent
    .filter(({ order_line_id }) => order_line_id === payment.lineId)
    .map(({ line_refunded_before, amount }) => BigInt(line_refunded_before) + BigInt(amount));
  const lineRefunded = lineTotals.reduce(larger, payment.refunded);
  const left = payment.isVoid ? 0n : smaller(payment.paid - lineRefunded, payment.orderPaid - orderRefunded);
  return { lineRefunded, orderRefunded, left: larger(left, 0n) };
}

/** Whether the store has meanwhile refunded what a request asks for, or all that there was. */
export const isOvertaken = ({ amount, line_refunded_before }: Refund, { lineRefunded, left }: Balance) =>
  left === 0n || lineRefunded - BigInt(line_refunded_before) >= BigInt(amount);
