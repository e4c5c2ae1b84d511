import type { Change } from '../../platform/context.ts';
import type { Provisioner } from '../entitlements/index.ts';
import { joinLines, type OrderLine, type OrderSnapshot, recordOrder } from '../orders/index.ts';
import type { Sheet } from '../pricing/index.ts';
import { isBill, type OwnOrder } from './own-order.ts';

export interface News extends Pick<OrderSnapshot, 'state' | 'paidAt' | 'paymentRefs' | 'refundedTotal'> {
  /** By the line's position. */
  lineRefunds?: Array<{ refundedTotal: bigint; isRefunded: boolean }>;
}

export function orderLineOf(line: Sheet['lines'][number]): OrderLine {
  // A credit can leave less to pay than the tax.
  const tax = Math.min(line.tax, line.total);
  return {
    id: String(line.id),
    productId: line.product_id,
    variationId: line.variation_id,
    title: line.title,
    class: line.class,
    // A custom line can be for part of an hour, and gives one of whatever it is.
    quantity: line.product_id > 0 ? Number(line.quantity) : 1,
    total: BigInt(line.total - tax),
    tax: BigInt(tax),
    isRefunded: false,
  };
}

/** Tells the order model, as a store would. The caller holds the order's lock. */
export async function reportOrder(change: Change, provisioners: Provisioner[], own: OwnOrder, news: News) {
  const { lineRefunds, ...facts } = news;
  const { order, sheet, plan } = own;
  // Each snapshot is made from all that is known, so it must count as the newest.
  const revision = own.revision + 1;
  await change.db.updateTable('gh_own_orders').set({ revision }).where('id', '=', own.id).execute();
  const lines = sheet.lines.map((line, index) => ({ ...orderLineOf(line), ...lineRefunds?.[index], ...plan[index] }));
  await recordOrder(change, provisioners, {
    ...facts,
    ref: own.ref,
    fingerprint: undefined,
    seenAt: new Date(revision),
    ...(isBill(own) ? { buyer: undefined, hasFixedHolder: true } : { buyer: { email: own.buyer.email } }),
    userId: order.store_user_id ?? undefined,
    currency: order.currency,
    total: BigInt(order.total),
    lines: joinLines(lines),
  });
}
