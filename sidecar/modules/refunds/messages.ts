import { inWords } from '../../../shared/money.ts';
import type { Message } from '../../platform/message.ts';
import { findEntitlement } from '../entitlements/index.ts';
import { requireRefund } from './queries.ts';
import { eventOf, type RefundStatus } from './statuses.ts';
import { refundEvent } from './view.ts';

const SAMPLES = {
  id: '12',
  code: 'PLG-2030010001',
  product: 'Sample Plugin',
  order: 'woocommerce:34',
  amount: '49.00 USD',
  note: 'Sorry that it did not suit you.',
};
const ADMIN_SAMPLES = { ...SAMPLES, reason: 'I bought it twice.', failure: 'The charge is too old to refund.' };

interface Wording {
  name: string;
  subject: string;
  paragraphs: string[];
}

/** Says nothing once the request has left the status, since the next message tells the newer news. */
function about(status: RefundStatus, kind: Message['kind'], { name, subject, paragraphs }: Wording): Message {
  const isAlert = kind === 'alert';
  return {
    name,
    event: eventOf(status),
    kind,
    subject,
    body: [...(isAlert ? [] : ['{{greeting}}']), ...paragraphs].join('\n\n'),
    samples: isAlert ? ADMIN_SAMPLES : SAMPLES,
    async compose({ db }, eventData) {
      const refund = await requireRefund(db, refundEvent.parse(eventData).refund.id);
      if (refund.status !== status) return undefined;
      const values: typeof SAMPLES = {
        id: String(refund.id),
        code: refund.entitlement_code,
        product: (await findEntitlement(db, refund.entitlement_id))?.title ?? '',
        order: refund.order_ref,
        amount: inWords(refund.amount, refund.currency),
        note: refund.note ?? '',
      };
      if (!isAlert) return { to: { entitlementCode: refund.entitlement_code, scope: 'finances' }, values };
      return { to: 'admin', values: { ...values, reason: refund.reason ?? 'none', failure: refund.failure ?? '' } };
    },
  };
}

export const refundMessages: Message[] = [
  about('pending', 'optional', {
    name: 'refund_received',
    subject: 'We have your refund request for {{product}}',
    paragraphs: ['We have your request for {{amount}} back on {{product}} ({{code}}), and will tell you our answer.'],
  }),
  about('rejected', 'critical', {
    name: 'refund_rejected',
    subject: 'Your refund request for {{product}} was declined',
    paragraphs: ['We have declined your request for {{amount}} back on {{product}} ({{code}}).', '{{note}}'],
  }),
  about('awaiting_payout', 'critical', {
    name: 'refund_granted',
    subject: 'Your refund for {{product}} is granted',
    paragraphs: [
      'Your refund of {{amount}} for {{product}} ({{code}}) is granted. We will tell you when we have sent the money.',
      '{{note}}',
    ],
  }),
  about('refunded', 'critical', {
    name: 'refund_made',
    subject: 'We have refunded {{amount}} for {{product}}',
    paragraphs: [
      'We have refunded {{amount}} for {{product}} ({{code}}). It can take some days to arrive.',
      '{{note}}',
    ],
  }),
  about('failed', 'critical', {
    name: 'refund_delayed',
    subject: 'Your refund for {{product}} has not gone through',
    paragraphs: ['Your refund of {{amount}} for {{product}} ({{code}}) has not gone through. We will look into it.'],
  }),
  about('pending', 'alert', {
    name: 'refund_needs_approval',
    subject: 'A refund of {{amount}} waits for your approval',
    paragraphs: [
      'Refund {{id}} asks for {{amount}} back on {{product}} ({{code}}, order {{order}}). The reason given: {{reason}}',
      'Answer with POST /v1/refunds/{{id}}/approve or POST /v1/refunds/{{id}}/reject.',
    ],
  }),
  about('awaiting_payout', 'alert', {
    name: 'refund_needs_payout',
    subject: 'Send a refund of {{amount}} by hand',
    paragraphs: [
      'The store recorded refund {{id}} of order {{order}} ({{code}}), but its payment method cannot send money back.',
      'Send {{amount}} to the customer yourself, then confirm with POST /v1/refunds/{{id}}/confirm-payout. Do not record it in the store again.',
    ],
  }),
  about('failed', 'alert', {
    name: 'refund_failed',
    subject: 'A refund of {{amount}} could not be made',
    paragraphs: [
      'Refund {{id}} of order {{order}} ({{code}}) could not be made, and will not be tried again: {{failure}}',
      'Check the order in the store or at the gateway. If the money is still owed, refund it there, or remove the cause and enter a new refund with POST /v1/refunds.',
    ],
  }),
];
