import { inWords } from '../../../../shared/money.ts';
import type { Message } from '../../../platform/message.ts';
import { findOwnOrder, INVOICE_ISSUED, INVOICE_PAID, invoiceUrl } from '../../billing/index.ts';
import { eventOf } from '../events.ts';
import type { Subscription } from '../model.ts';
import { hasEnded, lacksCard } from '../rules.ts';
import { findSubscription } from '../store.ts';
import { about, audienceOf, framed, toSubscriber, type Writing } from './to-subscriber.ts';

const openBill = ({ bill }: Subscription, { data }: Writing) => (bill?.order === data.invoice ? bill : undefined);

/** Also for a one-time purchase from a checkout link. */
const receipt: Message = {
  name: 'payment_receipt',
  event: INVOICE_PAID,
  kind: 'critical',
  subject: 'Your receipt for {{title}}',
  body: framed('We have received {{amount}} for {{title}}. Thank you.\n\nInvoice {{number}}:\n{{invoice_url}}'),
  samples: { title: 'My Plugin', amount: '49.00 USD', number: '1042', invoice_url: 'https://example.com/invoice' },
  secret: 'invoice_url',
  async compose(context, eventData) {
    const { subscription: name, invoice = '', number = '' } = about.parse(eventData);
    const subscription = await findSubscription(context.db, name ?? '');
    if (subscription && !subscription.setup.send_receipt) return undefined;
    const own = await findOwnOrder(context.db, invoice);
    if (!own?.order.customer_id || !(subscription || own.origin.startsWith('checkout:'))) return undefined;
    const { lines, total_amount, currency } = own.sheet;
    return {
      to: subscription ? await audienceOf(context, subscription) : { customerId: own.order.customer_id },
      values: {
        title: lines[0]?.title ?? '',
        amount: inWords(total_amount, currency),
        number,
        invoice_url: await invoiceUrl(context, invoice),
      },
    };
  },
};

export const paymentMessages: Message[] = [
  receipt,
  toSubscriber(
    {
      name: 'subscription_invoice',
      event: INVOICE_ISSUED,
      concerns: ({ is_sent }) => is_sent === true,
      subject: 'Invoice {{number}} for {{title}}',
      body: 'Invoice {{number}} for {{title}} comes to {{amount}}, and is due on {{due}}.\n\nSee it and pay it here:\n{{pay_url}}',
      samples: { number: '1042', amount: '49.00 USD', due: '2027-04-30' },
    },
    (subscription, writing) => {
      const bill = openBill(subscription, writing);
      if (!bill) return undefined;
      const due = writing.date(bill.pay_by ?? writing.context.now.getTime());
      return {
        title: bill.plan.title,
        number: writing.data.number ?? '',
        amount: inWords(bill.amount, subscription.currency),
        due,
      };
    },
  ),
  toSubscriber(
    {
      name: 'subscription_payment_failed',
      event: eventOf('payment_failed'),
      subject: 'The payment for {{title}} failed',
      body: 'We could not collect {{amount}} for {{title}}. {{reason}} {{next_step}}\n\nConfirm the payment or use another card here:\n{{pay_url}}',
      samples: {
        amount: '49.00 USD',
        reason: 'The card has insufficient funds.',
        next_step: 'We will try again on 2027-04-30.',
      },
    },
    (subscription, writing) => {
      const bill = subscription.status === 'past_due' && openBill(subscription, writing);
      if (!bill) return undefined;
      const next_step = bill.charge_at
        ? `We will try again on ${writing.date(bill.charge_at)}.`
        : 'We will not try this card again by ourselves.';
      const warning = bill.bundle ? ' Unless it is paid by then, every subscription in this payment is cancelled.' : '';
      return {
        amount: inWords(bill.amount, subscription.currency),
        reason: bill.failure ?? '',
        next_step: next_step + warning,
      };
    },
  ),
  toSubscriber(
    {
      name: 'subscription_unpaid',
      event: eventOf('unpaid'),
      subject: '{{title}} is not paid',
      body: '{{amount}} for {{title}} is still unpaid. {{reason}}\n\nUnless it is paid by {{deadline}}, the subscription ends. Pay it here:\n{{pay_url}}',
      samples: { amount: '49.00 USD', reason: 'The card was declined.', deadline: '2027-05-30' },
    },
    (subscription, writing) => {
      const bill = openBill(subscription, writing);
      if (!bill?.cancel_at) return undefined;
      return {
        amount: inWords(bill.amount, subscription.currency),
        reason: bill.failure ?? '',
        deadline: writing.date(bill.cancel_at),
      };
    },
  ),
  toSubscriber(
    {
      name: 'subscription_card_expiring',
      event: eventOf('card_expiring'),
      subject: 'The card for {{title}} expires soon',
      body: 'The card ending in {{last4}}, which pays for {{title}}, expires at the end of {{expires}}.\n\nSave a new one here:\n{{pay_url}}',
      samples: { last4: '4242', expires: '2027-04' },
    },
    (subscription, { data }) => {
      const { expires, last4 = '' } = subscription.method ?? {};
      return !hasEnded(subscription) && expires !== undefined && expires === data.expires && { last4, expires };
    },
  ),
  toSubscriber(
    {
      name: 'subscription_card_needed',
      event: eventOf('card_needed'),
      subject: 'Add a card to keep {{title}}',
      body: '{{title}} runs until {{paid_until}}. To keep it after that, for {{amount}} before tax and discounts, save a card here:\n{{pay_url}}',
      samples: { paid_until: '2027-04-30', amount: '49.00 USD' },
    },
    (subscription, { date }) => {
      const { status, bill, term, currency, plan } = subscription;
      const amount = inWords(plan.unit_amount * plan.quantity, currency);
      return status === 'active' && !bill && lacksCard(subscription) && { paid_until: date(term.end), amount };
    },
  ),
];
