import { addUp, smaller, sumOf } from '../../../../shared/money.ts';
import { lessShares, type Share, shareRefund } from '../../../../shared/pricing/index.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { itemsOf } from '../../pricing/index.ts';
import type { OwnOrder } from '../own-order.ts';
import type { OrderRefund } from '../tables.ts';

export const selectRefunds = (db: Db) => db.selectFrom('gh_own_refunds').selectAll().orderBy('id');

export const storedShares = (shares: Share[]) =>
  JSON.stringify(shares.map(({ amount, tax }) => [Number(amount), Number(tax)]));

export const sharesOf = ({ shares }: Pick<OrderRefund, 'shares'>): Share[] =>
  JSON.parse(shares).map(([amount, tax]: [number, number]) => ({ amount: BigInt(amount), tax: BigInt(tax) }));

/** What is left of each item. A refund that is under way counts, so that it cannot be made twice. */
export async function balanceOf(db: Db, { id, order, sheet }: OwnOrder) {
  const refunds = await selectRefunds(db).where('own_order_id', '=', id).execute();
  const counted = refunds.filter(({ status }) => status !== 'failed');
  const paid = itemsOf(sheet).map(({ total, tax }) => ({ amount: BigInt(total), tax: BigInt(Math.min(tax, total)) }));
  const afterOurs = counted.map(sharesOf).reduce(lessShares, paid);

  const total = BigInt(order.total);
  const reported = order.state === 'refunded' ? total : smaller(BigInt(order.refunded_total), total);
  const excess = reported - addUp(counted.map(({ amount }) => BigInt(amount)));
  /** The shares of what was refunded at the gateway, and has no row yet. */
  const outside = excess > 0n ? shareRefund(excess, afterOurs) : undefined;
  const left = lessShares(afterOurs, outside ?? []);
  return { refunds, paid, afterOurs, outside, left, leftTotal: order.paid_at ? sumOf(left) : 0n };
}
