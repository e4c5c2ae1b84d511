import { z } from 'zod';
import { localDate } from '../../../../shared/calendar.ts';
import type { Context } from '../../../platform/context.ts';
import type { Composed, Message } from '../../../platform/message.ts';
import {
  type Entitlement,
  findEntitlementByCode,
  graceEnd,
  statusAt,
  suspensionsOf,
} from '../../entitlements/index.ts';
import { isPaused } from '../../orders/index.ts';
import { policiesOf } from '../../policies/index.ts';
import { openRenewalUrl } from '../../renewals/index.ts';

const DAY_MS = 86_400_000;

const eventFields = z.object({
  entitlement: z.object({
    code: z.string(),
    provisioning: z.string(),
    expires_at: z.string().nullable(),
    cancelled_at: z.string().nullable(),
    licenses: z.array(z.unknown()).default([]),
  }),
  offers_export: z.boolean().default(false),
  first_seen: z.boolean().default(false),
  is_replaced: z.boolean().default(false),
});

interface Situation {
  context: Context;
  event: z.infer<typeof eventFields>;
  /** As it is at sending. */
  entitlement: Entitlement;
  dateOf(instant: Date): string;
}

interface Definition<Own extends string> extends Pick<Message<Own>, 'kind' | 'subject' | 'samples'> {
  step: string;
  /** It is said only while the entitlement has this status. */
  status: ReturnType<typeof statusAt>;
  paragraphs: string[];
  compose?(situation: Situation): Promise<Partial<Omit<Composed<Own>, 'to'>> | undefined>;
}

function about<Own extends string>({ step, status, paragraphs, compose, ...message }: Definition<Own>): Message {
  return {
    ...message,
    name: `entitlement_${step}`,
    event: `entitlement.${step}`,
    body: ['{{greeting}}', ...paragraphs, '{{site_name}}\n{{site_url}}'].join('\n\n'),
    samples: { code: 'SVC-2029040001', title: 'Site care', expires: '2030-04-30', ...message.samples },
    async compose(context, eventData) {
      const event = eventFields.parse(eventData);
      const entitlement = await findEntitlementByCode(context.db, event.entitlement.code);
      if (!entitlement || statusAt(context.now, entitlement) !== status) return undefined;
      const { timeZone } = await context.site();
      const dateOf = (instant: Date) => localDate(instant, timeZone);
      const own = compose ? await compose({ context, event, entitlement, dateOf }) : {};
      if (!own) return undefined;
      const { code, title, expires_at } = entitlement;
      const values = { code, title, expires: expires_at ? dateOf(expires_at) : 'never', ...own.values };
      return { ...own, to: { entitlementCode: code, scope: 'orders' }, values };
    },
  };
}

const isUnchanged = ({ event, entitlement }: Situation, date: 'expires_at' | 'cancelled_at') =>
  event.entitlement[date] === (entitlement[date]?.toISOString() ?? null);

const offerOfExport = (siteUrl: string, code: string) =>
  `You can sign in and export your data:\n${siteUrl}/?gatehouse-export=${code}`;

async function exportOffer({ context, event, entitlement }: Situation): Promise<string> {
  const { offer_data_export } = (await policiesOf(context.db, entitlement)).cancellation;
  return event.offers_export && offer_data_export.value && !entitlement.purged_at
    ? offerOfExport((await context.site()).url, entitlement.code)
    : '';
}
const export_offer = offerOfExport('https://example.com', 'SVC-2029040001');

const offerOfRenewal = (url: string) => `You can renew it here, under the same reference:\n${url}`;

async function renewOffer({ context, entitlement }: Situation): Promise<string> {
  const url = await openRenewalUrl(context, entitlement);
  return url ? offerOfRenewal(url) : '';
}

const renew_offer = offerOfRenewal('https://example.com/?gatehouse=renew&token=sample');

/** Whether it was cancelled from the start, of which the buyer was not told. */
async function wasNeverActive({ context, entitlement }: Situation): Promise<boolean> {
  const cancellation = await context.db
    .selectFrom('gh_audit_log')
    .select('details')
    .where('subject', '=', `entitlement:${entitlement.code}`)
    .where('action', '=', 'entitlement.cancelled')
    .orderBy('id', 'desc')
    .executeTakeFirst();
  return JSON.parse(cancellation?.details ?? '{}').first_seen === true;
}

const WHY_CANCELLED: Record<NonNullable<Entitlement['cancel_reason']>, string> = {
  refund: 'Its payment was refunded.',
  dispute_lost: 'Its payment was reversed after a dispute.',
  order_cancelled: 'Its order was cancelled.',
  line_removed: 'It was taken off its order.',
  admin: 'If you did not expect this, please contact us.',
  lapsed: 'It expired and was not renewed.',
  non_payment: 'Its renewal was not paid.',
  subscription_deleted: 'Its subscription has ended.',
};

const WHY_SUSPENDED = {
  dispute: 'A payment for it is being disputed.',
  non_payment: 'Its renewal has not been paid.',
  admin: 'We have put it on hold. Please contact us.',
};

export const entitlementMessages: Message[] = [
  about({
    step: 'provisioned',
    status: 'active',
    kind: 'critical',
    subject: '{{title}} is ready',
    paragraphs: ['{{title}} is ready. Its reference is {{code}}. Please quote that when you contact us.'],
    samples: {},
    async compose({ event, entitlement }) {
      // A sale of a product that is not set up may be owed more, and is announced again once it is.
      if (event.entitlement.provisioning === 'unmapped' && entitlement.order_ref !== null) return undefined;
      // An environment is ready only once an admin has set it up, and has its own messages.
      if (entitlement.class === 'ENV') return undefined;
      // The mail with the key names the code. If none was asked for, the seller wants no mail.
      return { noMailTo: (event.entitlement.licenses.length > 0 && entitlement.customer_id) || undefined };
    },
  }),
  about({
    step: 'expiry_reminder',
    status: 'active',
    kind: 'optional',
    subject: '{{title}} ends on {{expires}}',
    paragraphs: ['{{title}} ({{code}}) ends on {{expires}}, in {{time_left}}. It will not renew by itself.'],
    samples: { time_left: '7 days' },
    async compose(situation) {
      const { expires_at, renewal } = situation.entitlement;
      const days = Math.ceil((Number(expires_at) - Number(situation.context.now)) / DAY_MS);
      if (!isUnchanged(situation, 'expires_at') || renewal === 'automatic' || days < 1) return undefined;
      return { values: { time_left: days === 1 ? '1 day' : `${days} days` } };
    },
  }),
  about({
    step: 'expired',
    status: 'expired',
    kind: 'critical',
    subject: '{{title}} has expired',
    paragraphs: ['{{title}} ({{code}}) expired on {{expires}}.', '{{grace}}', '{{renew_offer}}', '{{export_offer}}'],
    samples: { grace: 'It keeps working until 2030-05-15.', renew_offer, export_offer },
    async compose(situation) {
      const { context, entitlement, dateOf } = situation;
      if (!isUnchanged(situation, 'expires_at')) return undefined;
      const end = graceEnd(entitlement, await policiesOf(context.db, entitlement));
      const grace = end && end > context.now ? `It keeps working until ${dateOf(end)}.` : '';
      return {
        values: { grace, renew_offer: await renewOffer(situation), export_offer: await exportOffer(situation) },
      };
    },
  }),
  about({
    step: 'cancelled',
    status: 'cancelled',
    kind: 'critical',
    subject: '{{title}} is cancelled',
    paragraphs: ['{{title}} ({{code}}) is cancelled. {{reason}}', '{{renew_offer}}', '{{export_offer}}'],
    samples: { reason: WHY_CANCELLED.lapsed, renew_offer, export_offer },
    async compose(situation) {
      const { cancel_reason } = situation.entitlement;
      // Its subscription goes on, and has a message of its own.
      if (situation.event.is_replaced) return undefined;
      if (cancel_reason === 'lapsed' && (await isPaused(situation.context.db, situation.entitlement))) return undefined;
      if (situation.event.first_seen || !cancel_reason || !isUnchanged(situation, 'cancelled_at')) return undefined;
      return {
        values: {
          reason: WHY_CANCELLED[cancel_reason],
          renew_offer: await renewOffer(situation),
          export_offer: await exportOffer(situation),
        },
      };
    },
  }),
  about({
    step: 'suspended',
    status: 'suspended',
    kind: 'critical',
    subject: '{{title}} is suspended',
    paragraphs: ['{{title}} ({{code}}) is suspended, and cannot be used for now. {{reason}}'],
    samples: { reason: WHY_SUSPENDED.non_payment },
    async compose({ context, entitlement }) {
      const standing = await suspensionsOf(context.db, [entitlement.id]);
      return { values: { reason: [...new Set(standing.map(({ reason }) => WHY_SUSPENDED[reason]))].join(' ') } };
    },
  }),
  about({
    step: 'resumed',
    status: 'active',
    kind: 'critical',
    subject: '{{title}} is no longer suspended',
    paragraphs: ['The suspension of {{title}} ({{code}}) is over, and you can use it again.'],
    samples: {},
  }),
  about({
    step: 'reinstated',
    status: 'active',
    kind: 'critical',
    subject: '{{title}} is active again',
    paragraphs: ['{{title}} is active again, under the same reference, {{code}}.', 'Expires: {{expires}}'],
    samples: {},
    compose: async (situation) => ((await wasNeverActive(situation)) ? undefined : {}),
  }),
];
