import { z } from 'zod';
import { toMinorUnits } from '../../../../shared/money.ts';
import { recordId, wholeNumber } from '../../../../shared/schemas.ts';
import {
  buyerEmail,
  type Continuation,
  currencyCode,
  label,
  type OrderLine,
  type OrderSnapshot,
  type OrderState,
  wholeQuantity,
} from '../../../modules/orders/index.ts';
import { sha256 } from '../../../platform/crypto.ts';
import { metaData, orderTags, paymentRefsOf } from '../../wordpress/index.ts';
import { cents, fluentSubscription, gmtDate, isTrial, periodPaid, refOf } from './subscription.ts';

const idOrZero = wholeNumber(0).default(0);

const orderItem = z.object({
  id: recordId,
  post_id: idOrZero,
  object_id: idOrZero,
  post_title: label(),
  payment_type: label(),
  quantity: z.number(),
  line_total: cents,
  tax_amount: cents.default(0),
  refund_total: cents,
  /** For a signup fee, the item that it belongs to. */
  parent_item_id: idOrZero,
  /** The plugin marks the items that its renewal and upgrade links put in the cart. */
  gatehouse: z
    .object({ kind: z.enum(['renewal', 'switch', 'upgrade']), code: label() })
    .nullish()
    .catch(undefined),
});
type OrderItem = z.infer<typeof orderItem>;

/** An order as the plugin reports it, under FluentCart's names. */
export const fluentOrder = z.object({
  id: recordId,
  uuid: label(),
  type: label(),
  parent_id: idOrZero,
  upgraded_from: idOrZero,
  upgraded_from_variation: idOrZero,
  status: label(),
  payment_status: label(),
  currency: currencyCode,
  total_amount: cents,
  total_refund: cents.default(0),
  tax_behavior: idOrZero,
  /** The gateway's ids for its successful charges. */
  vendor_charge_ids: z.array(label()).max(100).catch([]),
  meta_data: metaData,
  paid_at: gmtDate,
  customer: z.object({ email: buyerEmail, first_name: label(), last_name: label(), user_id: idOrZero }).nullish(),
  items: z.array(orderItem).max(5000),
  subscription: fluentSubscription.nullish(),
});
export type FluentOrder = z.infer<typeof fluentOrder>;

// A bundle's items are found in the catalog, so their rows sell nothing by themselves.
const NOT_PRODUCTS = ['signup_fee', 'fee', 'bundle', 'adjustment'];

const PRICES_INCLUDE_TAX = 2;

const isPaid = ({ payment_status }: FluentOrder) => ['paid', 'partially_refunded', 'refunded'].includes(payment_status);

function stateOf(order: FluentOrder): OrderState {
  if (order.payment_status === 'refunded') return 'refunded';
  if (order.status === 'canceled') return 'cancelled';
  return isPaid(order) ? 'paid' : 'unpaid';
}

/** FluentCart counts in hundredths, whatever the currency. */
const minorUnits = (hundredths: number, { currency }: FluentOrder) => toMinorUnits(`${hundredths}e-2`, currency);

function continuationOf(order: FluentOrder, item: OrderItem, isFirst: boolean): Continuation | undefined {
  if (order.type === 'renewal' && order.parent_id && item.payment_type === 'subscription') {
    return { kind: 'renewal', of: { orderRef: refOf(order.parent_id), variationId: item.object_id } };
  }
  if (item.gatehouse) return { kind: item.gatehouse.kind, of: { code: item.gatehouse.code } };
  // Whatever the buyer added to an upgrade's cart comes after the upgrade, and is a sale of its own.
  if (!order.upgraded_from || !isFirst) return undefined;
  return {
    kind: 'replacement',
    of: { orderRef: refOf(order.upgraded_from), variationId: order.upgraded_from_variation },
  };
}

function toLine(order: FluentOrder, item: OrderItem, isFirst: boolean): OrderLine {
  const parts = order.items.filter(({ id, parent_item_id }) => id === item.id || parent_item_id === item.id);
  const sum = (field: 'line_total' | 'tax_amount' | 'refund_total') =>
    parts.reduce((soFar, part) => soFar + part[field], 0);
  // A renewal's line is the gateway's whole charge.
  const includesTax =
    order.tax_behavior === PRICES_INCLUDE_TAX || (order.type === 'renewal' && sum('line_total') === order.total_amount);
  const tax = minorUnits(sum('tax_amount'), order);
  const subscription = item.payment_type === 'subscription' ? order.subscription : undefined;
  return {
    id: String(item.id),
    productId: item.post_id,
    variationId: item.object_id,
    title: item.post_title,
    quantity: wholeQuantity(item.quantity),
    total: minorUnits(sum('line_total'), order) - (includesTax ? tax : 0n),
    tax,
    refundedTotal: minorUnits(sum('refund_total'), order),
    isRefunded: sum('line_total') > 0 && sum('refund_total') >= sum('line_total'),
    continues: continuationOf(order, item, isFirst),
    ...(subscription && {
      subscriptionRef: refOf(subscription.id),
      period: periodPaid(subscription, order),
      isTrial: isTrial(subscription, order),
    }),
  };
}

export function toSnapshot(order: FluentOrder, seenAt: Date): OrderSnapshot {
  const { customer } = order;
  return {
    ref: refOf(order.id),
    fingerprint: order.uuid ? sha256(order.uuid) : undefined,
    state: stateOf(order),
    seenAt,
    paidAt: isPaid(order) ? order.paid_at : undefined,
    buyer: customer?.email
      ? { email: customer.email, firstName: customer.first_name, lastName: customer.last_name }
      : undefined,
    userId: customer?.user_id || undefined,
    currency: order.currency.toUpperCase(),
    total: minorUnits(order.total_amount, order),
    refundedTotal: minorUnits(order.total_refund, order),
    paymentRefs: paymentRefsOf(order.vendor_charge_ids),
    ...orderTags(order.meta_data),
    lines: order.items
      .filter(({ payment_type, quantity }) => quantity > 0 && !NOT_PRODUCTS.includes(payment_type))
      .map((item, index) => toLine(order, item, index === 0)),
  };
}
