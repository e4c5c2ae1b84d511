import { z } from 'zod';
import { sumOf } from '../../../shared/money.ts';
import { lessShares, type Share } from '../../../shared/pricing/index.ts';
import { timestamp } from '../../../shared/schemas.ts';
import type { Db } from '../../platform/database/tables.ts';
import { itemsOf, sheetView } from '../pricing/index.ts';
import { requireOwnOrder } from './own-order.ts';
import { balanceOf, sharesOf } from './refunds/balance.ts';
import { ORDER_REFUND_STATUSES } from './tables.ts';

const money = z.number().describe('Minor units');
const shares = z.array(z.object({ item_id: z.number(), amount: money.describe('With its tax'), tax: money }));

export const ownOrderView = sheetView.extend({
  ref: z.string(),
  status: z.enum(['unpaid', 'paid', 'cancelled', 'refunded']),
  origin: z.string(),
  paid_at: timestamp.nullable(),
  paid_by: z.string().nullable().describe("A gateway's sale. Null when the seller recorded the payment"),
  payment_note: z.string().nullable(),
  amount_refunded: money.describe('With refunds that are pending'),
  refunded: shares.describe('How that is shared among the items'),
  refunds: z.array(
    z.object({
      id: z.number(),
      status: z.enum(ORDER_REFUND_STATUSES),
      amount: money,
      reason: z.string(),
      failure: z.string().nullable(),
      shares,
      created_at: timestamp,
    }),
  ),
});

/** Without the seller's notes. */
export const buyersOrderView = ownOrderView.omit({ paid_by: true, payment_note: true, refunds: true });

export async function presentOwnOrder(db: Db, ref: string): Promise<z.infer<typeof ownOrderView>> {
  const own = await requireOwnOrder(db, ref);
  const { sheet, order, origin, paid_by, payment_note } = own;
  const { refunds, paid, left } = await balanceOf(db, own);
  const items = itemsOf(sheet);
  const named = (all: Share[]) =>
    all.flatMap(({ amount, tax }, index) =>
      amount > 0n ? [{ item_id: items[index]?.id ?? 0, amount: Number(amount), tax: Number(tax) }] : [],
    );
  const refunded = lessShares(paid, left);
  return {
    ...{ ref: own.ref, status: order.state, origin, paid_by, payment_note },
    paid_at: order.paid_at?.toISOString() ?? null,
    ...sheet,
    amount_refunded: Number(sumOf(refunded)),
    refunded: named(refunded),
    refunds: refunds.map((refund) => {
      const { id, status, amount, reason, failure, created_at } = refund;
      const facts = { id, status, amount: Number(amount), reason, failure };
      return { ...facts, shares: named(sharesOf(refund)), created_at: created_at.toISOString() };
    }),
  };
}
