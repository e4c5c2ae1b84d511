import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { dataOf, idParams, recordId, requiredText, timestamp } from '../../../shared/schemas.ts';
import type { Db } from '../../platform/database/tables.ts';
import { notFound, Refusal } from '../../platform/errors.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { newestFirst, pageOf, pageQuery } from '../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../platform/http/route.ts';
import { attemptView, queueDelivery, queuedAt } from './deliveries.ts';
import { lockEndpoint } from './endpoints.ts';
import { DELIVERY_STATES, type Delivery } from './tables.ts';

const PATH = '/v1/webhook-deliveries';

const summaryView = z.object({
  id: z.number(),
  endpoint_id: z.number(),
  event_id: z.string().describe('Its webhook-id'),
  event_type: z.string(),
  state: z.enum(DELIVERY_STATES),
  attempt_count: z.number(),
  last_attempt: attemptView.nullable(),
  next_attempt_at: timestamp.nullable(),
  created_at: timestamp,
});
const fullView = dataOf(summaryView.extend({ attempts: z.array(attemptView), payload: z.unknown() }));

const filters = pageQuery.extend({
  endpoint_id: recordId.optional(),
  state: z.enum(DELIVERY_STATES).optional(),
  event_type: requiredText(100).optional(),
  event_id: requiredText(64).optional(),
});

function summarize(delivery: Delivery): z.infer<typeof summaryView> {
  // Parsing drops the columns that are not shown.
  return summaryView.parse({
    ...delivery,
    last_attempt: JSON.parse(delivery.attempts).at(-1) ?? null,
    next_attempt_at: delivery.next_attempt_at?.toISOString() ?? null,
    created_at: delivery.created_at.toISOString(),
  });
}

async function show(db: Db, id: number): Promise<z.infer<typeof fullView>> {
  const found = await db.selectFrom('gh_webhook_deliveries').selectAll().where('id', '=', id).executeTakeFirst();
  if (!found) throw notFound(`Webhook delivery ${id}`);
  return { data: { ...summarize(found), attempts: JSON.parse(found.attempts), payload: JSON.parse(found.payload) } };
}

async function requireEnabled(db: Db, endpointId: number): Promise<void> {
  if (!(await lockEndpoint(db, endpointId)).enabled)
    throw new Refusal(409, 'endpoint_disabled', `Webhook endpoint ${endpointId} is switched off. Enable it first.`);
}

const action = { method: 'POST', access: 'notifications:write', params: idParams } as const;

export const deliveryRoutes: Route[] = [
  readRoute({
    path: PATH,
    summary: 'List webhook deliveries',
    access: 'notifications:read',
    query: filters,
    response: pageOf(summaryView),
    handle({ db }, { query }) {
      const { limit: _limit, cursor: _cursor, ...wanted } = query;
      const deliveries = db.selectFrom('gh_webhook_deliveries').selectAll();
      return newestFirst(
        deliveries.where((eb) => eb.and(wanted)),
        query,
        (rows) => rows.map(summarize),
      );
    },
  }),
  readRoute({
    path: `${PATH}/{id}`,
    summary: 'Show a webhook delivery with its payload and its attempts',
    access: 'notifications:read',
    params: idParams,
    response: fullView,
    handle: ({ db }, { params }) => show(db, params.id),
  }),
  writeRoute({
    ...action,
    path: `${PATH}/{id}/replay`,
    summary: 'Send a delivery again, under the same webhook-id',
    response: fullView,
    async handle(change, { params: { id } }) {
      const { db, now } = change;
      await requireEnabled(db, (await show(db, id)).data.endpoint_id);
      await db.updateTable('gh_webhook_deliveries').set(queuedAt(now)).where('id', '=', id).execute();
      await change.audit('webhook.replayed', `webhook_delivery:${id}`);
      return show(db, id);
    },
  }),
  writeRoute({
    ...action,
    path: '/v1/webhook-endpoints/{id}/replay',
    summary: 'Send now all that an endpoint has not received',
    body: jsonBody(
      z.strictObject({
        since: z.iso.datetime({ offset: true, error: 'must be like 2030-01-31T12:00:00Z' }).optional(),
      }),
    ),
    response: dataOf(z.object({ replayed: z.number() })),
    async handle(change, { params: { id }, body }) {
      await requireEnabled(change.db, id);
      const { numUpdatedRows } = await change.db
        .updateTable('gh_webhook_deliveries')
        .set(queuedAt(change.now))
        .where('endpoint_id', '=', id)
        .where('state', '!=', 'delivered')
        .where('created_at', '>=', new Date(body.since ?? 0))
        .executeTakeFirstOrThrow();
      const data = { replayed: Number(numUpdatedRows) };
      await change.audit('webhook.replayed', `webhook_endpoint:${id}`, data);
      return { data };
    },
  }),
  writeRoute({
    ...action,
    path: '/v1/webhook-endpoints/{id}/test',
    summary: 'Send an endpoint a webhook.test event, whatever its filters',
    response: fullView,
    async handle(change, { params: { id } }) {
      await requireEnabled(change.db, id);
      const event = { id: randomUUID(), type: 'webhook.test', occurred_at: change.now.toISOString() };
      return show(change.db, await queueDelivery(change, id, { ...event, data: { endpoint_id: id } }));
    },
  }),
];
