import { Temporal } from 'temporal-polyfill';
import { z } from 'zod';
import type { Context } from '../../../platform/context.ts';
import { messagesOn } from '../record-message.ts';
import { REQUEST_EVENTS } from './events.ts';
import { selectReplies, selectRequests } from './tables.ts';

const eventData = z.object({
  request_id: z.number(),
  reply_id: z.number().optional(),
  by: z.string().optional(),
  action: z.string().optional(),
  deadline: z.string().default(''),
  escalates: z.boolean().optional(),
});

/** Like `2026-04-30 17:00 (Europe/Warsaw)`. */
function localTime(instant: Date, timeZone: string): string {
  const time = Temporal.Instant.fromEpochMilliseconds(instant.getTime()).toZonedDateTimeISO(timeZone).toPlainDateTime();
  return `${time.toString({ smallestUnit: 'minute' }).replace('T', ' ')} (${timeZone})`;
}

const message = messagesOn({
  scope: 'tickets',
  samples: {
    id: '31',
    subject: 'Backups have stopped',
    priority: 'high',
    text: 'The last one is from Tuesday.',
    response_due: '2029-04-12 17:00 (Europe/Warsaw)',
    deadline: 'response',
  },
  async find({ db }: Context, data: unknown) {
    const event = eventData.parse(data);
    const request = await selectRequests(db).where('id', '=', event.request_id).executeTakeFirst();
    if (!request) return undefined;
    const reply = event.reply_id
      ? await selectReplies(db, request.id).where('id', '=', event.reply_id).executeTakeFirst()
      : undefined;
    return { ...request, event, text: reply?.body ?? '' };
  },
  values: ({ id, subject, priority, text, response_due_at, event }, timeZone) => ({
    id: String(id),
    subject,
    priority,
    text,
    response_due: localTime(response_due_at, timeZone),
    deadline: event.deadline,
  }),
});

const HOW_TO_REPLY = 'Reply with POST /v1/service-requests/{{id}}/replies.';
const MISSED = 'Request {{id}} on {{code}}, "{{subject}}", missed its {{deadline}} deadline.';

export const requestMessages = [
  message({
    name: 'service_request_opened',
    event: REQUEST_EVENTS.opened,
    kind: 'alert',
    subject: 'New request {{id}}: {{subject}}',
    paragraphs: [
      'The customer of "{{title}}" ({{code}}) wrote, with {{priority}} priority:',
      '{{text}}',
      `An answer is due by {{response_due}}. ${HOW_TO_REPLY}`,
    ],
    holds: ({ event }) => event.by === 'customer',
  }),
  message({
    name: 'service_request_received',
    event: REQUEST_EVENTS.opened,
    kind: 'optional',
    subject: 'Request {{id}} is open: {{subject}}',
    paragraphs: [
      '{{greeting}}',
      'This request on {{title}} is open, and we will answer by {{response_due}}.',
      '{{text}}',
    ],
  }),
  message({
    name: 'service_request_answered',
    event: REQUEST_EVENTS.replied,
    kind: 'optional',
    subject: 'We replied to request {{id}}: {{subject}}',
    paragraphs: ['{{greeting}}', '{{text}}', 'You can answer in your account at {{site_url}}.'],
    holds: ({ event }) => event.by === 'staff',
  }),
  message({
    name: 'service_request_customer_replied',
    event: REQUEST_EVENTS.replied,
    kind: 'alert',
    subject: 'The customer replied to request {{id}}: {{subject}}',
    paragraphs: ['{{text}}', HOW_TO_REPLY],
    holds: ({ event }) => event.by === 'customer',
  }),
  message({
    name: 'service_request_resolved',
    event: REQUEST_EVENTS.moved,
    kind: 'optional',
    subject: 'Request {{id}} is resolved: {{subject}}',
    paragraphs: [
      '{{greeting}}',
      'We have resolved your request on {{title}}. If anything is left, reply in your account at {{site_url}}, which reopens it.',
    ],
    holds: ({ event, status }) => event.action === 'resolve' && status === 'resolved',
  }),
  message({
    name: 'service_request_reopened',
    event: REQUEST_EVENTS.moved,
    kind: 'alert',
    subject: 'The customer reopened request {{id}}: {{subject}}',
    paragraphs: [`Its clock on {{code}} is running again. ${HOW_TO_REPLY}`],
    holds: ({ event }) => event.action === 'reopen' && event.by === 'customer',
  }),
  message({
    name: 'service_request_breached',
    event: REQUEST_EVENTS.breached,
    kind: 'alert',
    subject: 'Request {{id}} missed its {{deadline}} deadline',
    paragraphs: [MISSED],
    // The escalation says it too.
    holds: ({ event }) => !event.escalates,
  }),
  message({
    name: 'service_request_escalated',
    event: REQUEST_EVENTS.escalated,
    kind: 'alert',
    subject: 'Escalated: request {{id}} missed its {{deadline}} deadline',
    paragraphs: [`${MISSED} It was escalated, and its priority is {{priority}}.`],
  }),
];
