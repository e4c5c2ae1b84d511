import Big from 'big.js';
import { type CreditReport, followCheckoutCredit } from '../../modules/credits/index.ts';
import type { Change } from '../../platform/context.ts';
import { metaValue } from '../wordpress/index.ts';
import { refOf } from './fields.ts';
import type { WooOrder } from './order.ts';

const STANDINGS = new Map<string, CreditReport['standing']>([
  ['failed', 'failed'],
  ['cancelled', 'failed'],
  ['on-hold', 'awaited'],
]);

const negated = (amounts: string[]) => {
  const sum = amounts.reduce((soFar, amount) => soFar.minus(amount), new Big(0));
  return sum.gt(0) ? sum.toFixed() : '0';
};

/** The plugin puts wallet credit on an order as a negative fee, which it marks. */
export async function followWalletCredit(change: Change, order: WooOrder, seenAt: Date): Promise<void> {
  const fees = order.fee_lines?.filter(({ meta_data }) => metaValue(meta_data, '_gatehouse_credit'));
  if (!fees) return;
  await followCheckoutCredit(change, {
    ref: refOf(order.id),
    seenAt,
    currency: order.currency,
    credit: negated(fees.map(({ total }) => total)),
    refunded: negated(fees.map(({ refunded_total = '0' }) => refunded_total)),
    standing: STANDINGS.get(order.status),
  });
}
