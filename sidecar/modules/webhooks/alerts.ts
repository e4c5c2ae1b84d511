import { z } from 'zod';
import type { Change } from '../../platform/context.ts';
import type { Message } from '../../platform/message.ts';
import { findEndpoint } from './endpoints.ts';
import type { Delivery } from './tables.ts';

const [FAILED, DISABLED] = ['webhook.failed', 'webhook.endpoint_disabled'];

const failure = z.object({ endpoint_id: z.number(), delivery_id: z.number(), error: z.string() });

/** An endpoint that stays down raises one alert a day. */
export async function reportFailure(
  change: Change,
  { id, endpoint_id }: Delivery,
  error: string | null,
  isGone: boolean,
) {
  const data = { endpoint_id, delivery_id: id, error };
  if (!isGone) return change.publish(FAILED, data, `${endpoint_id}:${change.now.toISOString().slice(0, 10)}`);
  await change.audit(DISABLED, `webhook_endpoint:${endpoint_id}`, { error });
  await change.publish(DISABLED, data);
}

const samples = { endpoint_id: '3', host: 'crm.example.com', delivery_id: '120', error: 'The endpoint answered 500.' };

const alert = (event: string, subject: string, body: string): Message<keyof typeof samples> => ({
  name: event.replace('.', '_'),
  event,
  kind: 'alert',
  subject,
  body,
  samples,
  async compose({ db }, eventData) {
    const { endpoint_id, delivery_id, error } = failure.parse(eventData);
    const endpoint = await findEndpoint(db, endpoint_id);
    if (!endpoint || (event === DISABLED && endpoint.enabled)) return undefined;
    // The rest of a URL can be a secret.
    const { host } = new URL(endpoint.url);
    return { to: 'admin', values: { endpoint_id: String(endpoint_id), host, delivery_id: String(delivery_id), error } };
  },
});

export const webhookAlerts: Message[] = [
  alert(
    FAILED,
    'Webhooks are not reaching {{host}}',
    'Delivery {{delivery_id}} was given up after about three days. {{error}}\n\nOnce the endpoint works, POST /v1/webhook-endpoints/{{endpoint_id}}/replay sends all that failed again.',
  ),
  alert(
    DISABLED,
    'Webhooks to {{host}} are switched off',
    'The endpoint answered 410 Gone, which asks for that. To switch it on again, send {"enabled": true} with PATCH /v1/webhook-endpoints/{{endpoint_id}}.',
  ),
];
