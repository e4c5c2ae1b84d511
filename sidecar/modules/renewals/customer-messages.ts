import { z } from 'zod';
import { localDate } from '../../../shared/calendar.ts';
import type { Context } from '../../platform/context.ts';
import type { Message } from '../../platform/message.ts';
import { type Entitlement, findEntitlementByCode, statusAt } from '../entitlements/index.ts';
import { isOwnSubscription, ownStatusOf, PAID_BY_HAND } from '../orders/index.ts';
import { CANCELLATION_SCHEDULED, CANCELLATION_WITHDRAWN, PAYMENT_FAILED, RENEWED } from './events.ts';
import { readFollowed } from './followed.ts';
import { isOpen, keyOf } from './judge-bills.ts';
import { renewalUrl } from './link.ts';

const about = z.looseObject({ entitlement: z.object({ code: z.string(), expires_at: z.string().nullable() }) });
type EventData = z.infer<typeof about>;

const failure = z.object({ subscription: z.string(), bill: z.string(), attempt: z.number() });

const SAMPLES = { code: 'PLG-2026040001', title: 'My Plugin', expires: '2027-04-30' };

/** A subscription of our own has its own messages on these. */
const TOLD_BY_BILLING = [RENEWED, PAYMENT_FAILED, CANCELLATION_SCHEDULED, CANCELLATION_WITHDRAWN];

const isToldByBilling = (event: string, { entitlement, order }: Record<string, unknown>) =>
  TOLD_BY_BILLING.includes(event) &&
  isOwnSubscription((entitlement as { subscription: string | null }).subscription) &&
  order !== null;

/** `more` gives the values of the message's own placeholders, or undefined when it is no longer true. */
function toHolder(
  message: Omit<Message, 'compose' | 'samples'> & { samples?: Record<string, string> },
  more: (entitlement: Entitlement, context: Context, data: EventData) => Promise<Record<string, string> | undefined>,
): Message {
  return {
    ...message,
    body: `{{greeting}}\n\n${message.body}\n\n{{site_name}}\n{{site_url}}`,
    samples: { ...SAMPLES, ...message.samples },
    concerns: (data) => !isToldByBilling(message.event, data),
    async compose(context, eventData) {
      const data = about.parse(eventData);
      const entitlement = await findEntitlementByCode(context.db, data.entitlement.code);
      const values = entitlement && (await more(entitlement, context, data));
      if (!entitlement || !values) return undefined;
      const { code, title, expires_at } = entitlement;
      const expires = expires_at ? localDate(expires_at, (await context.site()).timeZone) : 'further notice';
      return { to: { entitlementCode: code, scope: 'finances' }, values: { code, title, expires, ...values } };
    },
  };
}

const isActive = (entitlement: Entitlement, { now }: Context) => statusAt(now, entitlement) === 'active';

/** Not renewed, and not otherwise changed, since the event. */
const isStillDue = (renewal: Entitlement['renewal'], entitlement: Entitlement, context: Context, data: EventData) =>
  isActive(entitlement, context) &&
  entitlement.renewal === renewal &&
  entitlement.expires_at?.toISOString() === data.entitlement.expires_at;

export const customerMessages: Message[] = [
  toHolder(
    {
      name: 'renewal_reminder',
      event: 'entitlement.renewal_reminder',
      kind: 'optional',
      subject: '{{title}} expires on {{expires}}',
      body: '{{title}} ({{code}}) expires on {{expires}}. Renewing early loses you no days.\n\nRenew it here:\n{{renew_url}}',
      samples: { renew_url: 'https://example.com/?gatehouse=renew&token=sample' },
    },
    async (entitlement, context, data) =>
      isStillDue('manual', entitlement, context, data)
        ? { renew_url: await renewalUrl(context, entitlement) }
        : undefined,
  ),
  toHolder(
    {
      name: 'renewal_due',
      event: 'entitlement.renewal_due',
      kind: 'optional',
      subject: '{{title}} renews on {{expires}}',
      body: '{{title}} ({{code}}) renews automatically on {{expires}}. You need do nothing, unless your payment details have changed.',
    },
    async (entitlement, context, data) => {
      const isCharged = (await ownStatusOf(context.db, entitlement)) !== PAID_BY_HAND;
      return isCharged && isStillDue('automatic', entitlement, context, data) ? {} : undefined;
    },
  ),
  toHolder(
    {
      name: 'entitlement_renewed',
      event: RENEWED,
      kind: 'optional',
      subject: '{{title}} has been renewed',
      body: '{{title}} ({{code}}) has been renewed, and now runs until {{expires}}. Thank you.',
    },
    async (entitlement, context) => (isActive(entitlement, context) ? {} : undefined),
  ),
  toHolder(
    {
      name: 'payment_failed',
      event: PAYMENT_FAILED,
      kind: 'critical',
      subject: 'The payment for {{title}} failed',
      body: 'We could not collect the payment to renew {{title}} ({{code}}). This was attempt {{attempt}}.\n\nPlease check your payment details in your account. Access is suspended if the bill stays unpaid.',
      samples: { attempt: '1' },
    },
    async (entitlement, { db }, data) => {
      const { subscription, bill: ref, attempt } = failure.parse(data);
      const bill = (await readFollowed(db, entitlement)).bills[keyOf({ subscription, ref })];
      return bill && isOpen(bill) ? { attempt: String(attempt) } : undefined;
    },
  ),
  toHolder(
    {
      name: 'cancellation_scheduled',
      event: CANCELLATION_SCHEDULED,
      kind: 'critical',
      subject: '{{title}} will not be renewed',
      body: '{{title}} ({{code}}) will not be renewed, and you will not be charged for it again. You keep it until {{expires}}.',
    },
    async (entitlement, context) =>
      entitlement.renewal === 'ending' && isActive(entitlement, context) ? {} : undefined,
  ),
  toHolder(
    {
      name: 'cancellation_withdrawn',
      event: CANCELLATION_WITHDRAWN,
      kind: 'critical',
      subject: '{{title}} is set to renew',
      body: 'The cancellation of {{title}} ({{code}}) is not in effect, so it renews automatically on {{expires}}. If you meant to cancel it, please get in touch.',
    },
    async (entitlement, context) =>
      entitlement.renewal === 'automatic' && isActive(entitlement, context) ? {} : undefined,
  ),
];
