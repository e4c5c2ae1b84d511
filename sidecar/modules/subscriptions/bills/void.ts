import type { Change } from '../../../platform/context.ts';
import { cancelOrder, lockOwnOrder } from '../../billing/index.ts';
import { recordBill } from '../../orders/index.ts';
import { returnCredit } from '../balance/wallet.ts';
import { closeChange } from '../changes/records.ts';
import { type Bill, type Billed, refOf, type Subscription } from '../model.ts';
import type { Parts } from '../parts.ts';

/** Voids the open bill's invoice and gives its credit back. No payment may be under way. The caller saves. */
export async function voidBill(change: Change, { provisioners }: Parts, billed: Billed, why: string): Promise<Bill> {
  const { bill } = billed;
  await cancelOrder(change, provisioners, await lockOwnOrder(change.db, bill.order));
  if (bill.spent) await returnCredit(change, billed, bill.spent, bill.order);
  if (bill.change) await closeChange(change, bill.change.id, 'failed', why);
  (billed as Subscription).bill = undefined;
  return bill;
}

/** Tells the entitlement, whose policies say when a failure suspends it. Save the subscription first. */
export function reportBill(
  change: Change,
  { provisioners }: Parts,
  subscription: Subscription,
  { order, failures }: Bill,
  state: 'failed' | 'exhausted' | 'void',
) {
  const report = { subscription_ref: refOf(subscription), ref: order, attempt: Math.max(failures, 1), at: change.now };
  return recordBill(change, provisioners, { ...report, state });
}
