import { sql } from 'kysely';
import { z } from 'zod';
import { httpUrl, text, timestamp } from '../../../shared/schemas.ts';
import type { Change } from '../../platform/context.ts';
import { insertedId } from '../../platform/database/insert.ts';
import type { Db } from '../../platform/database/tables.ts';
import { notFound, Refusal } from '../../platform/errors.ts';
import { matchesFilter, WEBHOOK_EVENTS } from './events.ts';
import { newSecret } from './sign.ts';
import type { Endpoint } from './tables.ts';

const MAX_ENDPOINTS = 100;
const HOUR_MS = 3_600_000;

const eventFilter = text(100).refine((filter) => WEBHOOK_EVENTS.some((type) => matchesFilter(filter, type)), {
  error: ({ input }) => `is "${input}", which matches no event in GET /v1/webhook-events`,
});

const hasNoLogin = (url: string) => !URL.canParse(url) || new URL(url).username + new URL(url).password === '';

const editable = z.strictObject({
  url: httpUrl.refine(hasNoLogin, 'must not hold a user name or password'),
  description: text(255),
  events: z
    .array(eventFilter)
    .min(1, 'must not be empty')
    .max(100)
    .describe('Types, families like `license.*`, or `*`'),
  enabled: z.boolean(),
});
export const endpointChanges = editable.partial();
export const newEndpoint = editable.partial({ description: true, events: true, enabled: true });

export const endpointView = z.object({
  id: z.number(),
  url: z.string(),
  description: z.string(),
  events: z.array(z.string()),
  enabled: z.boolean(),
  old_secret_until: timestamp.nullable().describe('Until then, deliveries are also signed with the secret before'),
  created_at: timestamp,
});

export function presentEndpoint({ id, url, description, ...endpoint }: Endpoint): z.infer<typeof endpointView> {
  return {
    id,
    url,
    description,
    events: JSON.parse(endpoint.events),
    enabled: endpoint.enabled === 1,
    old_secret_until: endpoint.old_secret_until?.toISOString() ?? null,
    created_at: endpoint.created_at.toISOString(),
  };
}

const selectEndpoint = (db: Db, id: number) => db.selectFrom('gh_webhook_endpoints').selectAll().where('id', '=', id);

export const findEndpoint = (db: Db, id: number) => selectEndpoint(db, id).executeTakeFirst();

export async function requireEndpoint(db: Db, id: number): Promise<Endpoint> {
  const endpoint = await findEndpoint(db, id);
  if (!endpoint) throw notFound(`Webhook endpoint ${id}`);
  return endpoint;
}

export async function lockEndpoint(db: Db, id: number): Promise<Endpoint> {
  return (await selectEndpoint(db, id).forUpdate().executeTakeFirst()) ?? requireEndpoint(db, id);
}

// Only the host, since the rest of a URL can be a secret.
const audit = (change: Change, verb: string, { id, url }: Endpoint) =>
  change.audit(`webhook.endpoint_${verb}`, `webhook_endpoint:${id}`, { host: new URL(url).host });

export async function createEndpoint(change: Change, input: z.infer<typeof newEndpoint>): Promise<Endpoint> {
  const { db, now } = change;
  const counted = db.selectFrom('gh_webhook_endpoints').select(sql<number>`count(*)`.as('count'));
  if ((await counted.executeTakeFirstOrThrow()).count >= MAX_ENDPOINTS)
    throw new Refusal(409, 'too_many_endpoints', `There are ${MAX_ENDPOINTS} endpoints already. Delete one first.`);
  const { url, description = '', events = ['*'], enabled = true } = input;
  const row = { url, description, events: JSON.stringify(events), enabled: Number(enabled), secret: newSecret() };
  const id = await insertedId(db.insertInto('gh_webhook_endpoints').values({ ...row, created_at: now }));
  const endpoint = await requireEndpoint(db, id);
  await audit(change, 'created', endpoint);
  return endpoint;
}

async function save(change: Change, verb: string, { id, ...fields }: Endpoint): Promise<Endpoint> {
  await change.db.updateTable('gh_webhook_endpoints').set(fields).where('id', '=', id).execute();
  await audit(change, verb, { id, ...fields });
  return { id, ...fields };
}

export function changeEndpoint(change: Change, endpoint: Endpoint, changes: z.infer<typeof endpointChanges>) {
  const { url, description, events, enabled } = { ...presentEndpoint(endpoint), ...changes };
  const fields = { url, description, events: JSON.stringify(events), enabled: Number(enabled) };
  return save(change, 'changed', { ...endpoint, ...fields });
}

export function rotateSecret(change: Change, endpoint: Endpoint, overlapHours: number): Promise<Endpoint> {
  const old_secret_until = overlapHours > 0 ? new Date(change.now.getTime() + overlapHours * HOUR_MS) : null;
  const secrets = { secret: newSecret(), old_secret: old_secret_until && endpoint.secret, old_secret_until };
  return save(change, 'secret_rotated', { ...endpoint, ...secrets });
}

export async function deleteEndpoint(change: Change, endpoint: Endpoint): Promise<void> {
  await change.db.deleteFrom('gh_webhook_deliveries').where('endpoint_id', '=', endpoint.id).execute();
  await change.db.deleteFrom('gh_webhook_endpoints').where('id', '=', endpoint.id).execute();
  await audit(change, 'deleted', endpoint);
}
