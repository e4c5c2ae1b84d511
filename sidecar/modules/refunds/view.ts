import { z } from 'zod';
import { formatMinorUnits } from '../../../shared/money.ts';
import { timestamp } from '../../../shared/schemas.ts';
import type { Context } from '../../platform/context.ts';
import type { Entitlement } from '../entitlements/index.ts';
import { paymentsOf } from '../orders/index.ts';
import { hasOpenOrLostDispute } from '../payments/index.ts';
import { policiesOf } from '../policies/index.ts';
import { type CodedRefund, readAccount } from './queries.ts';
import { windowEnd } from './rules.ts';
import { REFUND_STATUSES } from './statuses.ts';

export const refundView = z.object({
  id: z.number(),
  entitlement_code: z.string(),
  order: z.string(),
  payment_id: z.number(),
  status: z.enum(REFUND_STATUSES),
  requested_by: z.enum(['customer', 'admin']),
  amount: z.string(),
  currency: z.string(),
  reason: z.string().nullable(),
  note: z.string().nullable().describe("The admin's answer"),
  created_at: timestamp,
  updated_at: timestamp,
});

export const adminRefundView = refundView.extend({
  refund_ref: z.string().nullable().describe("The biller's id for the refund"),
  failure: z.string().nullable().describe('Why it could not be carried out'),
});

/** Without its free text, which the purge could not erase from events and the audit log. */
export const factsOf = (refund: CodedRefund) => ({
  id: refund.id,
  entitlement_code: refund.entitlement_code,
  order: refund.order_ref,
  payment_id: refund.order_line_id,
  status: refund.status,
  requested_by: refund.requested_by,
  amount: formatMinorUnits(BigInt(refund.amount), refund.currency),
  currency: refund.currency,
});

export const presentRefund = (refund: CodedRefund): z.infer<typeof refundView> => ({
  ...factsOf(refund),
  reason: refund.reason,
  note: refund.note,
  created_at: refund.created_at.toISOString(),
  updated_at: refund.updated_at.toISOString(),
});

export const presentToAdmin = (refund: CodedRefund): z.infer<typeof adminRefundView> => ({
  ...presentRefund(refund),
  refund_ref: refund.refund_ref,
  failure: refund.failure,
});

export const paymentView = z.object({
  id: z.number(),
  order: z.string(),
  paid_at: timestamp,
  currency: z.string(),
  paid: z.string().describe('With tax'),
  refunded: z.string(),
  refundable: z.string(),
  disputed: z.boolean(),
  refund_window_ends_at: timestamp.nullable().describe('Null when the policy allows no requests'),
});

export async function presentPayments({ db }: Context, entitlement: Entitlement) {
  const { refund: policy } = await policiesOf(db, entitlement);
  const shown: z.infer<typeof paymentView>[] = [];
  for (const payment of await paymentsOf(db, entitlement)) {
    const { lineId, orderRef, paidAt, currency, paid } = payment;
    const { balance } = await readAccount(db, entitlement, payment);
    const disputed = await hasOpenOrLostDispute(db, orderRef);
    shown.push({
      id: lineId,
      order: orderRef,
      paid_at: paidAt.toISOString(),
      currency,
      paid: formatMinorUnits(paid, currency),
      refunded: formatMinorUnits(balance.lineRefunded, currency),
      refundable: formatMinorUnits(disputed ? 0n : balance.left, currency),
      disputed,
      refund_window_ends_at: windowEnd(payment, policy)?.toISOString() ?? null,
    });
  }
  return shown;
}

export const refundEvent = z.object({ refund: z.object({ id: z.number() }) });
