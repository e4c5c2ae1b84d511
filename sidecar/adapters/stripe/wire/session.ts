import { z } from 'zod';
import { buyerEmail, label } from '../../../modules/orders/index.ts';
import { amount, currency, type Item, idOf, listOf, metadata, optional, price, quantity, stripeId } from './fields.ts';

export const sessionItem = z.object({ description: label(), price, quantity, amount_total: amount }).transform(
  (line): Item => ({
    price: line.price?.id,
    product: line.price?.metadata?.product,
    title: line.description,
    quantity: line.quantity,
    amount: line.amount_total,
    kind: 'once',
  }),
);

export const stripeSession = z
  .object({
    id: stripeId,
    mode: label(),
    payment_status: label(),
    payment_intent: idOf,
    subscription: idOf,
    invoice: idOf,
    // A session that only saves a card has none.
    currency: optional(currency),
    amount_total: amount,
    total_details: optional(z.object({ amount_tax: amount })),
    customer_email: buyerEmail,
    customer_details: optional(z.object({ email: buyerEmail, name: label() })),
    line_items: listOf(sessionItem),
    metadata,
  })
  .transform((session) => ({
    id: session.id,
    isSale: session.mode !== 'setup',
    isPaid: ['paid', 'no_payment_required'].includes(session.payment_status),
    intent: session.payment_intent,
    subscription: session.subscription,
    invoice: session.invoice,
    currency: session.currency,
    total: session.amount_total,
    tax: session.total_details?.amount_tax ?? 0,
    email: session.customer_details?.email ?? session.customer_email,
    name: session.customer_details?.name ?? '',
    items: session.line_items?.has_more ? undefined : session.line_items?.data,
    metadata: session.metadata,
  }));

export type Session = z.infer<typeof stripeSession> & { currency: string; paidAt?: number };
