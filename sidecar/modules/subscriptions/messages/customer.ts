import { z } from 'zod';
import { localDate } from '../../../../shared/calendar.ts';
import { inWords } from '../../../../shared/money.ts';
import type { Context } from '../../../platform/context.ts';
import type { Audience, Message } from '../../../platform/message.ts';
import { findOwnOrder, INVOICE_ISSUED, INVOICE_PAID, invoiceUrl } from '../../billing/index.ts';
import { eventOf } from '../events.ts';
import { payUrl } from '../links/urls.ts';
import { refOf, type Subscription } from '../model.ts';
import { hasEnded } from '../rules.ts';
import { entitlementsBilledBy } from '../standing.ts';
import { findSubscription } from '../store.ts';

const about = z.looseObject({
  subscription: z.string().nullish(),
  invoice: z.string().optional(),
  number: z.string().optional(),
});
type EventData = z.infer<typeof about>;

interface Writing {
  context: Context;
  data: EventData;
  date(instant: number): string;
}

const PAY_LINK = { secret: 'pay_url', sample: { pay_url: 'https://example.com/?gatehouse-pay=sample' } };
const framed = (body: string) => `{{greeting}}\n\n${body}\n\n{{site_name}}\n{{site_url}}`;

async function audienceOf({ db }: Context, subscription: Subscription): Promise<Audience> {
  const entitlement = (await entitlementsBilledBy(db, [refOf(subscription)])).get(refOf(subscription));
  return entitlement
    ? { entitlementCode: entitlement.code, scope: 'finances' }
    : { customerId: subscription.customer_id };
}

/** `more` gives the values of the message's own placeholders, or nothing when it is no longer true. */
function toSubscriber(
  message: Omit<Message, 'compose' | 'kind' | 'secret'>,
  more: (subscription: Subscription, writing: Writing) => Record<string, string> | false | undefined,
): Message {
  const hasLink = message.body.includes('{{pay_url}}');
  return {
    ...message,
    kind: 'critical',
    body: framed(message.body),
    samples: { title: 'My Plugin', ...message.samples, ...(hasLink && PAY_LINK.sample) },
    ...(hasLink && { secret: PAY_LINK.secret }),
    async compose(context, eventData) {
      const data = about.parse(eventData);
      const subscription = await findSubscription(context.db, data.subscription ?? '');
      if (!subscription) return undefined;
      const site = await context.site();
      const [date, pay_url] = [
        (instant: number) => localDate(new Date(instant), site.timeZone),
        payUrl(site, subscription),
      ];
      const values = more(subscription, { context, data, date });
      if (!values) return undefined;
      return {
        to: await audienceOf(context, subscription),
        values: { title: subscription.plan.title, ...values, ...(hasLink && { pay_url }) },
      };
    },
  };
}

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

export const customerMessages: Message[] = [
  receipt,
  toSubscriber(
    {
      name: 'subscription_invoice',
      event: INVOICE_ISSUED,
      subject: 'Invoice {{number}} for {{title}}',
      body: 'Invoice {{number}} for {{title}} comes to {{amount}}, and is due on {{due}}.\n\nSee it and pay it here:\n{{pay_url}}',
      samples: { number: '1042', amount: '49.00 USD', due: '2027-04-30' },
    },
    (subscription, writing) => {
      const bill = subscription.setup.send_invoice && openBill(subscription, writing);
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
      return { amount: inWords(bill.amount, subscription.currency), reason: bill.failure ?? '', next_step };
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
      name: 'subscription_paused',
      event: eventOf('paused'),
      subject: '{{title}} is paused',
      body: 'Your subscription to {{title}} is paused, and you will not be charged while it is. It is paid until {{paid_until}}.',
      samples: { paid_until: '2027-04-30' },
    },
    ({ status, term }, { date }) => status === 'paused' && { paid_until: date(term.end) },
  ),
  toSubscriber(
    {
      name: 'subscription_resumed',
      event: eventOf('resumed'),
      subject: '{{title}} is running again',
      body: 'Your subscription to {{title}} is no longer paused, and renews as before.',
      samples: {},
    },
    ({ status }) => status === 'active' && {},
  ),
  toSubscriber(
    {
      name: 'subscription_cancellation_scheduled',
      event: eventOf('cancellation_scheduled'),
      subject: '{{title}} will not be renewed',
      body: 'Your subscription to {{title}} will not be renewed. You keep it until {{paid_until}}.',
      samples: { paid_until: '2027-04-30' },
    },
    ({ ending, term, bill }, { date }) =>
      ending === 'period_end' && { paid_until: date((bill?.pay_by ? bill.term : term).end) },
  ),
  toSubscriber(
    {
      name: 'subscription_cancellation_withdrawn',
      event: eventOf('cancellation_withdrawn'),
      subject: '{{title}} is set to renew',
      body: 'The cancellation of {{title}} is withdrawn, so it renews on {{paid_until}}.',
      samples: { paid_until: '2027-04-30' },
    },
    (subscription, { date }) =>
      !subscription.ending && !hasEnded(subscription) && { paid_until: date(subscription.term.end) },
  ),
];
