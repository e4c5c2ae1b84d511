import { type Message, toAdminAsPublished } from '../../platform/message.ts';

export const RETURN_ORDERED = 'przelewy24.return_ordered';
export const PAYMENT_UNCLAIMED = 'przelewy24.payment_unclaimed';
export const REFUND_FAILED = 'przelewy24.refund_failed';

export const przelewy24Messages: Message[] = [
  {
    name: 'przelewy24_payment_unclaimed',
    event: PAYMENT_UNCLAIMED,
    kind: 'alert',
    subject: 'A payment of {{amount}} at Przelewy24 is being returned',
    body: 'Payment {{payment}} came when it was no longer expected: its time had run out, or another payment had taken its place. Nothing was delivered for it, and it is being refunded.',
    samples: { payment: '4300000001', amount: '49.00 PLN' },
    compose: toAdminAsPublished,
  },
  {
    name: 'przelewy24_refund_failed',
    event: REFUND_FAILED,
    kind: 'alert',
    subject: 'A refund of {{amount}} failed at Przelewy24',
    body: "A refund of payment {{payment}} did not reach the customer. {{reason}}\n\nGatehouse will not try again, so refund it in Przelewy24's panel.",
    samples: { payment: '4300000001', amount: '49.00 PLN', reason: 'Przelewy24 rejected the refund.' },
    compose: toAdminAsPublished,
  },
];
