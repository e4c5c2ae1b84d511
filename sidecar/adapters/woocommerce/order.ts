import { z } from 'zod';
import { toMinorUnits } from '../../../shared/money.ts';
import { entitlementClass, recordId, wholeNumber } from '../../../shared/schemas.ts';
import {
  buyerEmail,
  type Continuation,
  currencyCode,
  joinLines,
  label,
  type OrderSnapshot,
  type OrderState,
  wholeQuantity,
} from '../../modules/orders/index.ts';
import { sha256 } from '../../platform/crypto.ts';
import { metaData, metaId, metaValue, orderTags, paymentRefsOf, unescapeHtml } from '../wordpress/index.ts';
import { gmtDate, instantOf, refOf } from './fields.ts';

const amount = z.preprocess(
  (value) => (typeof value === 'number' ? String(value) : value || '0'),
  z.string().regex(/^-?\d{1,14}(\.\d+)?$/, 'must be a decimal amount'),
);

const lineItem = z.object({
  id: recordId,
  name: label(),
  product_id: wholeNumber(0).nullish(),
  variation_id: wholeNumber(0).nullish(),
  quantity: z.coerce.number(),
  total: amount,
  total_tax: amount,
  is_refunded: z.boolean().default(false),
  /** With tax. Only the plugin's hooks know it. */
  refunded_total: amount.optional(),
  meta_data: metaData,
});

const feeLine = lineItem.pick({ total: true, refunded_total: true, meta_data: true });

/** The part of WooCommerce's order that is read. The plugin's hooks send the same shape, with `is_paid` and `is_refunded`. */
export const wooOrder = z.object({
  id: recordId,
  order_key: label(),
  status: z.string(),
  is_paid: z.boolean().optional(),
  currency: currencyCode,
  total: amount,
  transaction_id: label(),
  meta_data: metaData,
  customer_id: wholeNumber(0).nullish(),
  billing: z.object({ email: buyerEmail, first_name: label(), last_name: label() }).nullish(),
  date_modified_gmt: gmtDate,
  date_paid_gmt: gmtDate,
  line_items: z
    .array(lineItem)
    .max(5000)
    .refine((lines) => new Set(lines.map(({ id }) => id)).size === lines.length, 'must not repeat an id'),
  fee_lines: z.array(feeLine).max(500).optional(),
  refunds: z.array(z.object({ total: amount })).default([]),
});
export type WooOrder = z.infer<typeof wooOrder>;

function stateOf(order: WooOrder, total: bigint, refunded: bigint): OrderState {
  // The status changes a moment after the last refund is saved, and some shops keep it from changing at all.
  if (order.status === 'refunded' || (total > 0n && refunded >= total)) return 'refunded';
  if (order.status === 'cancelled') return 'cancelled';
  return order.is_paid || ['processing', 'completed'].includes(order.status) ? 'paid' : 'unpaid';
}

/** The plugin marks the lines that its renewal and upgrade links put in the cart. */
function continuationOf({ meta_data }: z.infer<typeof lineItem>): Continuation | undefined {
  for (const kind of ['renewal', 'switch', 'upgrade'] as const) {
    const code = metaValue(meta_data, `_gatehouse_${kind}`);
    if (code) return { kind, of: { code } };
  }
  return undefined;
}

/** The plugin marks the lines of an order that it made for a quote. These can be for products that the shop lacks. */
function quotedOf({ meta_data, product_id, name }: z.infer<typeof lineItem>) {
  if (!metaValue(meta_data, '_gatehouse_quote_line')) return undefined;
  const productId = product_id || metaId(meta_data, '_gatehouse_product_id');
  return {
    title: unescapeHtml(name),
    group: entitlementClass.safeParse(metaValue(meta_data, '_gatehouse_group')).data,
    class: entitlementClass.safeParse(metaValue(meta_data, '_gatehouse_class')).data,
    ...(productId ? { productId, variationId: metaId(meta_data, '_gatehouse_variation_id') ?? 0 } : { quantity: 1 }),
  };
}

export function toSnapshot(order: WooOrder, now: Date): OrderSnapshot {
  const { billing, currency } = order;
  const [modifiedAt, paidAt] = [order.date_modified_gmt, order.date_paid_gmt].map(instantOf);
  const total = toMinorUnits(order.total, currency);
  const refundedTotal = order.refunds.reduce((soFar, refund) => soFar - toMinorUnits(refund.total, currency), 0n);
  return {
    ref: refOf(order.id),
    fingerprint: order.order_key ? sha256(order.order_key) : undefined,
    state: stateOf(order, total, refundedTotal),
    seenAt: modifiedAt ?? paidAt ?? now,
    paidAt,
    buyer: billing?.email
      ? { email: billing.email, firstName: billing.first_name, lastName: billing.last_name }
      : undefined,
    userId: order.customer_id || undefined,
    currency,
    total,
    refundedTotal,
    paymentRefs: paymentRefsOf([order.transaction_id, metaValue(order.meta_data, '_stripe_intent_id')]),
    ...orderTags(order.meta_data),
    lines: joinLines(
      order.line_items
        .filter((line) => line.quantity > 0)
        .map((line) => ({
          id: String(line.id),
          productId: line.product_id ?? 0,
          variationId: line.variation_id ?? 0,
          title: line.name,
          quantity: wholeQuantity(line.quantity),
          total: toMinorUnits(line.total, currency),
          tax: toMinorUnits(line.total_tax, currency),
          refundedTotal: line.refunded_total === undefined ? undefined : toMinorUnits(line.refunded_total, currency),
          isRefunded: line.is_refunded,
          continues: continuationOf(line),
          ...quotedOf(line),
        })),
    ),
  };
}
