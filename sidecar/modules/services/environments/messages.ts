import { z } from 'zod';
import type { Context } from '../../../platform/context.ts';
import type { Holder } from '../held.ts';
import { messagesOn } from '../record-message.ts';
import { ENVIRONMENT_EVENTS } from './follow.ts';
import { type Environment, type EnvironmentStatus, selectEnvironments } from './tables.ts';
import { environmentStatus } from './view.ts';

const eventData = z.object({
  environment_id: z.number(),
  month: z.string().default(''),
  uptime_percent: z.string().default(''),
  target_percent: z.string().default(''),
});

const samples = { id: '7', url: 'https://learn.example.com' };

async function find({ db }: Context, data: unknown) {
  const { environment_id, ...figures } = eventData.parse(data);
  const environment = await selectEnvironments(db).where('id', '=', environment_id).executeTakeFirst();
  return environment && { ...environment, figures };
}

const values = ({ id, url }: Environment) => ({ id: String(id), url: url ?? '' });

const message = messagesOn({ scope: 'licenses', samples, find, values });

const uptimeMessage = messagesOn({
  scope: 'licenses',
  samples: { ...samples, month: '2029-04', uptime_percent: '99.7222', target_percent: '99.9' },
  find,
  values: (found) => ({ ...values(found), ...found.figures }),
});

const is = (status: EnvironmentStatus) => (environment: Environment, holder: Holder) =>
  environmentStatus(environment, holder) === status;

/** Nothing runs for one that was never set up, so there is nothing to act on. */
const runsAndIs = (status: EnvironmentStatus) => (environment: Environment, holder: Holder) =>
  environment.configured_at !== null && is(status)(environment, holder);

export const environmentMessages = [
  message({
    name: 'environment_requested',
    event: ENVIRONMENT_EVENTS.requested,
    kind: 'alert',
    subject: 'Set up an environment for {{code}}',
    paragraphs: [
      '"{{title}}" needs its server, DNS and backups.',
      'When they are ready, send its url and other details to PATCH /v1/environments/{{id}}. The customer is then told.',
    ],
    holds: is('pending'),
  }),
  message({
    name: 'environment_pending',
    event: ENVIRONMENT_EVENTS.requested,
    kind: 'optional',
    subject: 'We are setting up {{title}}',
    paragraphs: [
      '{{greeting}}',
      'We are setting up {{title}}, and will write when it is ready. Its reference is {{code}}.',
    ],
    holds: is('pending'),
  }),
  message({
    name: 'environment_ready',
    event: ENVIRONMENT_EVENTS.ready,
    kind: 'critical',
    subject: '{{title}} is ready',
    paragraphs: ['{{greeting}}', '{{title}} ({{code}}) is set up at {{url}}'],
    holds: is('active'),
  }),
  message({
    name: 'environment_suspended',
    event: ENVIRONMENT_EVENTS.suspended,
    kind: 'alert',
    subject: 'Suspend the environment of {{code}}',
    paragraphs: ['"{{title}}" gives no access now. Switch off {{url}} and keep its data, since access may come back.'],
    holds: runsAndIs('suspended'),
  }),
  message({
    name: 'environment_resumed',
    event: ENVIRONMENT_EVENTS.resumed,
    kind: 'alert',
    subject: 'Restore the environment of {{code}}',
    paragraphs: ['"{{title}}" gives access again. If you switched off {{url}}, switch it back on.'],
    holds: is('active'),
  }),
  message({
    name: 'environment_flagged',
    event: ENVIRONMENT_EVENTS.flagged,
    kind: 'alert',
    subject: 'Decommission the environment of {{code}}',
    paragraphs: [
      '"{{title}}" was cancelled or moved to another class. Switch off {{url}} now.',
      'Once you have taken it down for good, record that with POST /v1/environments/{{id}}/decommission.',
    ],
    holds: runsAndIs('decommissioning'),
  }),
  message({
    name: 'environment_removed',
    event: ENVIRONMENT_EVENTS.removed,
    kind: 'alert',
    subject: 'Take down the environment of {{code}}',
    paragraphs: [
      '"{{title}}" was cancelled, and its policy removes what it held. Take down {{url}}, which GET /v1/environments/{{id}} describes.',
    ],
    holds: runsAndIs('removed'),
  }),
  uptimeMessage({
    name: 'uptime_missed',
    event: ENVIRONMENT_EVENTS.uptimeMissed,
    kind: 'alert',
    subject: '{{code}} missed its uptime target in {{month}}',
    paragraphs: [
      'The downtime recorded for {{url}} leaves an uptime of {{uptime_percent}}%, against a target of {{target_percent}}%.',
    ],
  }),
];
