import { onLapse } from './attempts.ts';
import { onInvoiceUpdated } from './bills.ts';
import type { EventHandler } from './event.ts';
import { onInvoice, onInvoicePayment } from './invoices.ts';
import { onChargeRefunded, onDispute, onIntent, onRefundFailed } from './payments.ts';
import { onSession } from './sessions.ts';
import { onSubscription } from './subscriptions.ts';

/** Any other type is acknowledged and dropped. */
export const EVENT_HANDLERS = new Map<string, EventHandler>(
  Object.entries({
    'checkout.session.completed': onSession,
    'checkout.session.async_payment_succeeded': onSession,
    'checkout.session.async_payment_failed': onSession,
    'checkout.session.expired': onLapse,
    'payment_intent.canceled': onLapse,
    'payment_intent.succeeded': onIntent,
    'payment_intent.payment_failed': onIntent,
    'charge.refunded': onChargeRefunded,
    'refund.failed': onRefundFailed,
    'charge.dispute.created': onDispute,
    'charge.dispute.updated': onDispute,
    'charge.dispute.closed': onDispute,
    'invoice.paid': onInvoice('paid'),
    'invoice.payment_failed': onInvoice('open'),
    'invoice.marked_uncollectible': onInvoice('uncollectible'),
    'invoice.voided': onInvoice('void'),
    'invoice.updated': onInvoiceUpdated,
    'invoice_payment.paid': onInvoicePayment,
    'customer.subscription.created': onSubscription,
    'customer.subscription.updated': onSubscription,
    'customer.subscription.deleted': onSubscription,
  }),
);
