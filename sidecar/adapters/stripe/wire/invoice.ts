import { z } from 'zod';
import { httpUrl } from '../../../../shared/schemas.ts';
import { buyerEmail, label } from '../../../modules/orders/index.ts';
import {
  amount,
  currency,
  type Item,
  idOf,
  listOf,
  optional,
  price,
  quantity,
  rawMetadata,
  readMetadata,
  seconds,
  stripeId,
} from './fields.ts';

// Version 2025-03-31 moved most of what is read here. An event keeps the shape of its own version, so both are taken.

const lineSource = optional(z.object({ proration: z.boolean().catch(false) }));

const invoiceLine = z.object({
  metadata: rawMetadata,
  description: label(),
  amount,
  quantity,
  period: optional(z.object({ start: seconds, end: seconds })),
  price,
  plan: price,
  type: label(),
  proration: z.boolean().catch(false),
  pricing: optional(z.object({ price_details: optional(z.object({ price })) })),
  parent: optional(z.object({ subscription_item_details: lineSource, invoice_item_details: lineSource })),
});

function toItem({ parent, ...line }: z.infer<typeof invoiceLine>): Item {
  const billed = line.pricing?.price_details?.price ?? line.price ?? line.plan;
  const isProration = line.proration || (parent?.subscription_item_details ?? parent?.invoice_item_details)?.proration;
  const isOnce = line.type === 'invoiceitem' || parent?.invoice_item_details;
  return {
    price: billed?.id,
    product: billed?.metadata?.product,
    // Stripe words a line like "2 × Pro (at $10.00 / month)".
    title: line.description.replace(/^\d+ × (.+) \((?:Tier \d+ )?at .*\)$/, '$1'),
    quantity: line.quantity,
    amount: line.amount,
    kind: isProration ? 'proration' : isOnce ? 'once' : 'recurring',
    period: line.period,
  };
}

export const invoiceItem = invoiceLine.transform(toItem);

export const invoicePayment = z
  .object({ invoice: idOf, status: label(), payment: z.object({ payment_intent: idOf, charge: idOf }) })
  .transform(({ invoice, status, payment }) => ({
    invoice,
    refs: ['open', 'canceled'].includes(status)
      ? []
      : [payment.payment_intent, payment.charge].flatMap((ref) => ref ?? []),
  }));

const subscriptionDetails = optional(z.object({ subscription: idOf, metadata: rawMetadata }));

export const stripeInvoice = z
  .object({
    id: stripeId,
    number: label(100),
    billing_reason: label(),
    collection_method: label(),
    auto_advance: z.boolean().catch(false),
    created: optional(seconds),
    status_transitions: optional(z.object({ paid_at: optional(seconds) })),
    currency,
    total: optional(z.int()),
    amount_due: amount,
    amount_paid: amount,
    tax: amount,
    total_taxes: optional(z.array(z.object({ amount }))),
    attempt_count: z.int().min(0).max(1_000_000).catch(0),
    next_payment_attempt: seconds.nullish(),
    customer_email: buyerEmail,
    customer_name: label(),
    hosted_invoice_url: httpUrl.nullable().catch(null),
    invoice_pdf: httpUrl.nullable().catch(null),
    subscription: idOf,
    subscription_details: subscriptionDetails,
    parent: optional(z.object({ subscription_details: subscriptionDetails })),
    payment_intent: idOf,
    charge: idOf,
    payments: listOf(invoicePayment),
    lines: listOf(invoiceLine),
    metadata: rawMetadata,
  })
  .transform((invoice) => {
    const details = invoice.parent?.subscription_details ?? invoice.subscription_details;
    const lines = invoice.lines?.data ?? [];
    // In the oldest versions, only a subscription's lines carry its metadata.
    const inherited = details?.metadata ?? lines.find(({ type }) => type === 'subscription')?.metadata;
    const payments = invoice.payments?.data.flatMap(({ refs }) => refs) ?? [];
    return {
      id: invoice.id,
      number: invoice.number || null,
      reason: invoice.billing_reason,
      subscription: details?.subscription ?? invoice.subscription,
      created: invoice.created,
      paidAt: invoice.status_transitions?.paid_at,
      currency: invoice.currency,
      total: invoice.total ?? Math.max(invoice.amount_due, invoice.amount_paid),
      paid: invoice.amount_paid,
      tax: invoice.total_taxes?.reduce((sum, tax) => sum + tax.amount, 0) ?? invoice.tax,
      attempts: invoice.attempt_count,
      // An invoice that is sent to the customer is never retried, so one failure settles nothing.
      isLastAttempt: invoice.next_payment_attempt === null && invoice.collection_method !== 'send_invoice',
      isAutomatic: invoice.auto_advance,
      email: invoice.customer_email,
      name: invoice.customer_name,
      url: invoice.hosted_invoice_url,
      pdfUrl: invoice.invoice_pdf,
      payments: [invoice.payment_intent, invoice.charge, ...payments].flatMap((ref) => ref ?? []),
      items: lines.map(toItem),
      hasMoreItems: invoice.lines?.has_more ?? false,
      metadata: readMetadata({ ...inherited, ...invoice.metadata }),
    };
  });

export type Invoice = z.infer<typeof stripeInvoice>;
export type PaidInvoice = Invoice & { paidAt: number };
