import { z } from 'zod';
import type { Message } from '../../../platform/message.ts';
import { findEntitlementByCode } from '../queries.ts';
import type { Entitlement } from '../tables.ts';
import { APPROVAL_REQUESTED, PROVISIONING_FAILED, PROVISIONING_REJECTED } from './events.ts';
import { progressOf } from './progress.ts';

const eventData = z.object({
  entitlement: z.object({ code: z.string() }),
  party: z.enum(['admin', 'customer']).optional(),
  note: z.string().default(''),
  reason: z.string().default(''),
});

interface Wording extends Pick<Message, 'name' | 'event' | 'kind' | 'subject'> {
  paragraphs: string[];
  /** Whose approval the event must be about. */
  party?: 'admin' | 'customer';
  /** It is sent only while the entitlement is still in this state. */
  state: Entitlement['provisioning'];
  samples?: { note: string } | { reason: string };
}

const message = ({ paragraphs, party, state, samples, ...wording }: Wording): Message => ({
  ...wording,
  body: paragraphs.join('\n\n'),
  samples: { code: 'ENV-2029040001', title: 'Managed hosting', ...samples },
  async compose({ db }, data) {
    const { entitlement: named, party: about, note, reason } = eventData.parse(data);
    const entitlement = about === party ? await findEntitlementByCode(db, named.code) : undefined;
    if (entitlement?.status !== 'active' || entitlement.provisioning !== state) return undefined;
    if (party && (await progressOf(db, entitlement))[`${party}_verdict`] === 'approved') return undefined;
    const { code, title } = entitlement;
    const to = wording.kind === 'alert' ? 'admin' : ({ entitlementCode: code, scope: 'orders' } as const);
    return { to, values: { code, title, note, reason } };
  },
});

export const provisioningMessages: Message[] = [
  message({
    name: 'approval_needed',
    event: APPROVAL_REQUESTED,
    kind: 'alert',
    party: 'admin',
    state: 'awaiting_approval',
    subject: '{{code}} needs your approval',
    paragraphs: [
      'Nothing is set up for "{{title}}" until you approve it.',
      'Approve it with POST /v1/entitlements/{{code}}/approve, or refuse with POST /v1/entitlements/{{code}}/reject.',
    ],
  }),
  message({
    name: 'approval_requested',
    event: APPROVAL_REQUESTED,
    kind: 'critical',
    party: 'customer',
    state: 'awaiting_approval',
    subject: 'Please approve the set-up of {{title}}',
    paragraphs: [
      '{{greeting}}',
      'We will set up {{title}} ({{code}}) once you approve it in your account at {{site_url}}.',
    ],
  }),
  message({
    name: 'setup_rejected',
    event: PROVISIONING_REJECTED,
    kind: 'critical',
    party: 'admin',
    state: 'rejected',
    subject: 'We have not set up {{title}}',
    paragraphs: [
      '{{greeting}}',
      'We did not approve setting up {{title}} ({{code}}). Please contact us about your purchase.',
      '{{note}}',
    ],
    samples: { note: 'We do not host in that region.' },
  }),
  message({
    name: 'setup_rejected_by_customer',
    event: PROVISIONING_REJECTED,
    kind: 'alert',
    party: 'customer',
    state: 'rejected',
    subject: 'The customer rejected setting up {{code}}',
    paragraphs: [
      '"{{title}}" is still active and paid for, but nothing is set up unless the customer approves it after all. You may want to refund or cancel it.',
      '{{note}}',
    ],
    samples: { note: 'We ordered the wrong size.' },
  }),
  message({
    name: 'provisioning_failed',
    event: PROVISIONING_FAILED,
    kind: 'alert',
    state: 'failed',
    subject: '{{code}} could not be set up',
    paragraphs: [
      'The sale of "{{title}}" is recorded, but setting it up failed and will not be tried again by itself: {{reason}}',
      'Once the cause is mended, run POST /v1/entitlements/{{code}}/provision.',
    ],
    samples: { reason: 'WordPress answered 500: no answer from the plugin' },
  }),
];
