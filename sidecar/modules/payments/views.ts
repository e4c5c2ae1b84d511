import { z } from 'zod';
import { iso } from '../../../shared/calendar.ts';
import { timestamp } from '../../../shared/schemas.ts';
import type { Db } from '../../platform/database/tables.ts';
import { findOrder, type StoredOrder, stateOf } from '../orders/index.ts';
import { chargesKnownAs, chargesOfOrder } from './match.ts';
import { type Charge, DISPUTE_STATES, type Dispute, INVOICE_STATES, type Invoice } from './tables.ts';

const money = z.number().describe('Minor units');
const nullableText = z.string().nullable();

export const disputeView = z.object({
  id: z.number(),
  ref: z.string(),
  status: z.enum(DISPUTE_STATES),
  reason: z.string(),
  payment: z.string(),
  order: nullableText.describe('Null while no order claims the payment'),
  billing_entity: z.string(),
  currency: z.string(),
  amount: money,
  opened_at: timestamp,
});

export function presentDispute(dispute: Dispute): z.infer<typeof disputeView> {
  const { state, charge_ref, order_ref, seen_at: _seen, amount, opened_at, ...fields } = dispute;
  return {
    ...fields,
    status: state,
    payment: charge_ref,
    order: order_ref,
    amount: Number(amount),
    opened_at: opened_at.toISOString(),
  };
}

export const invoiceView = z.object({
  id: z.number(),
  ref: z.string(),
  number: nullableText,
  status: z.enum([...INVOICE_STATES, 'refunded']),
  order: nullableText,
  subscription: nullableText,
  payment: nullableText,
  billing_entity: z.string(),
  email: nullableText,
  currency: z.string(),
  total: money,
  amount_paid: money,
  amount_refunded: money,
  attempts: z.number(),
  url: nullableText.describe("The gateway's page for it"),
  pdf_url: nullableText,
  issued_at: timestamp,
  paid_at: timestamp.nullable(),
});

export async function presentInvoice(db: Db, invoice: Invoice): Promise<z.infer<typeof invoiceView>> {
  const { state, order_ref, subscription_ref, payment_ref, ...fields } = invoice;
  const charges = payment_ref ? await chargesKnownAs(db, [payment_ref]) : [];
  // An invoice of our own bears its order's reference.
  const own = order_ref === invoice.ref ? await findOrder(db, order_ref) : undefined;
  const refunded = own
    ? BigInt(presentOrder(own).amount_refunded)
    : charges.reduce((sum, charge) => sum + BigInt(charge.refunded), 0n);
  return {
    ...fields,
    status: refunded > 0n && refunded >= BigInt(invoice.amount_paid) ? 'refunded' : state,
    order: order_ref,
    subscription: subscription_ref,
    payment: payment_ref,
    total: Number(invoice.total),
    amount_paid: Number(invoice.amount_paid),
    amount_refunded: Number(refunded),
    issued_at: invoice.issued_at.toISOString(),
    paid_at: iso(invoice.paid_at),
  };
}

export const orderView = z.object({
  id: z.number(),
  ref: z.string(),
  status: z.enum(['unpaid', 'paid', 'cancelled', 'refunded']),
  customer_id: z.number().nullable(),
  organization_id: z.number().nullable(),
  billing_entity: nullableText,
  currency: z.string(),
  total: money,
  amount_refunded: money,
  paid_at: timestamp.nullable(),
});

export function presentOrder(order: StoredOrder): z.infer<typeof orderView> {
  const { id, ref, customer_id, organization_id, billing_entity, currency } = order;
  const status = stateOf(order);
  const total = Number(order.total);
  const amount_refunded = status === 'refunded' ? total : Math.min(Number(order.refunded_total), total);
  return {
    id,
    ref,
    status,
    customer_id,
    organization_id,
    billing_entity,
    currency,
    total,
    amount_refunded,
    paid_at: iso(order.paid_at),
  };
}

const lineView = z.object({
  id: z.string(),
  product_id: z.number(),
  variation_id: z.number(),
  title: z.string(),
  quantity: z.number(),
  total: money.describe('Minor units, without tax'),
  tax: money,
  subscription: nullableText,
});

const chargeView = z.object({
  ref: z.string(),
  intent: nullableText,
  status: z.enum(['succeeded', 'failed']),
  failure: nullableText,
  currency: z.string(),
  amount: money,
  amount_refunded: money,
});

const presentCharge = ({
  ref,
  intent_ref,
  paid_at,
  failure,
  currency,
  amount,
  refunded,
}: Charge): z.infer<typeof chargeView> => ({
  ref,
  intent: intent_ref,
  status: paid_at ? 'succeeded' : 'failed',
  failure,
  currency,
  amount: Number(amount),
  amount_refunded: Number(refunded),
});

export const orderDetails = orderView.extend({ lines: z.array(lineView), payments: z.array(chargeView) });

export async function presentOrderDetails(db: Db, ref: string): Promise<z.infer<typeof orderDetails> | undefined> {
  const order = await findOrder(db, ref);
  if (!order) return undefined;
  const lines = order.lines.map(({ store_line_id, product_id, variation_id, title, quantity, ...line }) => ({
    id: store_line_id,
    product_id,
    variation_id,
    title,
    quantity,
    total: Number(line.total),
    tax: Number(line.tax),
    subscription: line.subscription_ref,
  }));
  return { ...presentOrder(order), lines, payments: (await chargesOfOrder(db, order)).map(presentCharge) };
}
