import { addUp, shareOut, smaller, sumOf } from '../../../../shared/money.ts';
import { shareRefund } from '../../../../shared/pricing/index.ts';
import type { Change, DataAccess } from '../../../platform/context.ts';
import type { Provisioner } from '../../entitlements/index.ts';
import { type Charge, candidatesFor, chargesKnownAs } from '../../payments/index.ts';
import { isOwnRef, lockOwnOrder, type OwnOrder } from '../own-order.ts';
import { balanceOf } from './balance.ts';
import { addOutsideRefund, recordOutsideRefund, reportRefunds } from './refund-order.ts';

/** It names no order, so each bears it by what it has left. None loses what it bought until all is returned. */
async function shareAmong(change: Change, provisioners: Provisioner[], orders: OwnOrder[], { ref }: Charge) {
  const [charge] = await chargesKnownAs(change.db, [ref]);
  const balances = [];
  for (const own of orders) balances.push({ own, left: (await balanceOf(change.db, own)).afterOurs });
  const weights = balances.map(({ left }) => sumOf(left));
  const explained = addUp(orders.map(({ order }) => BigInt(order.total))) - addUp(weights);
  const excess = smaller(BigInt(charge?.refunded ?? 0) - explained, addUp(weights));
  if (excess <= 0n) return;
  const amounts = shareOut(excess, weights);
  for (const [index, { own, left }] of balances.entries()) {
    const amount = amounts[index];
    if (!amount) continue;
    await addOutsideRefund(change, own, shareRefund(amount, left));
    await reportRefunds(change, provisioners, own);
  }
}

/** Credits whatever was returned of the charge beyond our own refunds. Safe to repeat. */
export async function creditOutsideRefunds(data: DataAccess, provisioners: Provisioner[], charge: Charge) {
  const refs = (await candidatesFor(data.read().db, charge)).filter(isOwnRef);
  if (refs.length === 0) return;
  await data.change('system', async (change) => {
    const orders: OwnOrder[] = [];
    for (const ref of refs) orders.push(await lockOwnOrder(change.db, ref));
    if (orders.length > 1) return shareAmong(change, provisioners, orders, charge);
    for (const own of orders) await recordOutsideRefund(change, own);
  });
}
