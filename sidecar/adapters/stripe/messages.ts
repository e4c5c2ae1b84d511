import { type Message, toAdminAsPublished } from '../../platform/message.ts';

export const PRICE_UNMAPPED = 'stripe.price_unmapped';
export const SALE_UNIDENTIFIED = 'stripe.sale_unidentified';
export const ORDER_AWAITED = 'stripe.order_awaited';
export const PAYMENT_UNCLAIMED = 'stripe.payment_unclaimed';
export const LOOKUP_FAILED = 'stripe.lookup_failed';
export const REFUND_FAILED = 'stripe.refund_failed';

const alert = (event: string, text: Pick<Message, 'subject' | 'body' | 'samples'>): Message => ({
  ...text,
  name: event.replace('.', '_'),
  event,
  kind: 'alert',
  compose: toAdminAsPublished,
});

export const stripeMessages: Message[] = [
  alert(PRICE_UNMAPPED, {
    subject: 'Stripe price {{price}} names no product',
    body: 'Order {{order}} paid for it, and got an entitlement that holds nothing. Map it with PUT /v1/stripe/accounts/{{account}}/prices/{{price}}, and its sales are delivered.',
    samples: { account: 'llc', price: 'price_1', order: 'stripe:cs_1' },
  }),
  alert(SALE_UNIDENTIFIED, {
    subject: 'Order {{order}} does not say what was bought',
    body: "It got an entitlement that holds nothing, so deliver it by hand. For later sales, give the account {{account}} a secret key, or put gatehouse_product_id in the session's metadata.",
    samples: { account: 'llc', order: 'stripe:cs_1' },
  }),
  alert(ORDER_AWAITED, {
    subject: 'A payment at Stripe is waiting for order {{order}}',
    body: '{{id}} in the account {{account}} is paid and names that order, which the store has not reported as paid. Nothing is delivered until it does.',
    samples: { account: 'llc', id: 'cs_1', order: 'woocommerce:12' },
  }),
  alert(PAYMENT_UNCLAIMED, {
    subject: 'A payment of {{amount}} at Stripe does not fit order {{order}}',
    body: "{{id}} in the account {{account}} is paid and names that order. {{reason}}\n\nNothing was delivered for it. Refund it in Stripe's Dashboard, or record the order as paid.",
    samples: {
      account: 'llc',
      id: 'cs_1',
      order: 'gatehouse:12',
      amount: '49.00 USD',
      reason: 'That order was paid already.',
    },
  }),
  alert(LOOKUP_FAILED, {
    subject: 'A payment at Stripe could not be read',
    body: 'The details of {{id}} could not be fetched from the account {{account}}. {{reason}}\n\nIts buyer may be waiting. Once that is put right, retry the parked item in /v1/outbox.',
    samples: { account: 'llc', id: 'cs_1', reason: "Stripe does not accept the account's secret key." },
  }),
  alert(REFUND_FAILED, {
    subject: 'A refund of {{amount}} failed at Stripe',
    body: 'Refund {{refund}} of payment {{payment}} did not reach the customer ({{reason}}), and the money is back in the account {{account}}. The order still counts as refunded, so pay the customer another way.',
    samples: {
      account: 'llc',
      refund: 're_1',
      payment: 'ch_1',
      amount: '49.00 USD',
      reason: 'expired_or_canceled_card',
    },
  }),
];
