import Big from 'big.js';
import { daysAfter } from '../../../shared/calendar.ts';
import { formatMinorUnits } from '../../../shared/money.ts';
import type { Policies } from '../../../shared/policies/index.ts';
import type { Why } from '../entitlements/index.ts';
import type { Payment } from '../orders/index.ts';
import { sumOf } from './balance.ts';
import type { Account } from './queries.ts';
import { isOpen, wasSent } from './statuses.ts';

type RefundPolicy = Policies['refund'];

/** The last moment at which the customer can ask. Null when the policy allows no refunds. */
export const windowEnd = ({ paidAt }: Payment, { refund_window_days: days }: RefundPolicy) =>
  days.value === 0 ? null : daysAfter(paidAt, days.value);

/** The threshold is held against all that is refunded or asked of the order, so splitting a refund gains nothing. */
export function approvalOf(policy: RefundPolicy, account: Account, amount: bigint): Why & { isGranted: boolean } {
  const { auto_refund, auto_refund_max, approval_required } = policy;
  const { refundsOfOrder, balance } = account;
  // A store that crashed at its gateway cannot say whether the money left.
  const failed = refundsOfOrder.find(({ status }) => status === 'failed');
  if (failed) return { isGranted: false, because: `Refund ${failed.id} of its order failed, so an admin must look.` };

  const { currency, paid, orderPaid, restOfOrder } = account.payment;
  const unsent = sumOf(refundsOfOrder.filter(({ status }) => isOpen(status) && !wasSent(status)));
  const inAll = balance.orderRefunded + unsent + amount;
  if (inAll >= orderPaid && restOfOrder > 0n && paid + restOfOrder > orderPaid) {
    const because =
      'It returns the last money of an order that was partly paid otherwise, which refunds its other lines too.';
    return { isGranted: false, because };
  }

  const total = formatMinorUnits(inAll, currency);
  const threshold = auto_refund.value ? [auto_refund, auto_refund_max] : [auto_refund];
  const comesTo = `Refunds of its order come to ${total} ${currency}`;
  if (auto_refund.value && new Big(total).lte(auto_refund_max.value))
    return { isGranted: true, because: `${comesTo}, which is granted automatically.`, decidedBy: threshold };
  if (approval_required.value === 'none')
    return { isGranted: true, because: 'It needs no approval.', decidedBy: [approval_required] };
  const because = `${auto_refund.value ? `${comesTo}, so it` : 'It'} waits for an admin's approval.`;
  return { isGranted: false, because, decidedBy: [...threshold, approval_required] };
}
