import { z } from 'zod';
import { daysAfter } from '../../../shared/calendar.ts';
import { timestamp } from '../../../shared/schemas.ts';
import type { Context, DomainEvent } from '../../platform/context.ts';
import { insertedId, keepExistingId } from '../../platform/database/insert.ts';
import type { Sweep } from '../../platform/work/handlers.ts';
import { findEntitlementByCode } from '../entitlements/index.ts';
import { policiesOf } from '../policies/index.ts';
import { matchesFilter, payloadOf } from './events.ts';

const RETENTION_DAYS = 30;
const SWEEP_BATCH = 1000;

export const attemptView = z.object({
  at: timestamp,
  duration_ms: z.number(),
  status: z.number().nullable(),
  response: z.string().nullable().describe('The first kilobyte'),
  error: z.string().nullable(),
});

/** The fields of a delivery that is to be sent now, with all its retries ahead of it. */
export const queuedAt = (now: Date) =>
  ({ state: 'pending', failures: 0, next_attempt_at: now, queued_at: now }) as const;

/** Safe to repeat. Returns the delivery's id. */
export function queueDelivery({ db, now }: Context, endpoint_id: number, event: DomainEvent): Promise<number> {
  const row = { endpoint_id, event_id: event.id, event_type: event.type, payload: payloadOf(event), attempts: '[]' };
  return insertedId(
    db
      .insertInto('gh_webhook_deliveries')
      .values({ ...row, ...queuedAt(now), created_at: now })
      .onDuplicateKeyUpdate(keepExistingId),
  );
}

async function isHeldBackByPolicy({ db }: Context, { type, data }: DomainEvent): Promise<boolean> {
  if (type !== 'entitlement.provisioned') return false;
  const entitlement = await findEntitlementByCode(db, z.object({ code: z.string() }).parse(data.entitlement).code);
  return !(await policiesOf(db, entitlement ?? {})).provisioning.notify_webhook.value;
}

export const hasEndpoints = async ({ db }: Context) =>
  (await db.selectFrom('gh_webhook_endpoints').select('id').limit(1).execute()).length > 0;

export async function queueForEndpoints(event: DomainEvent, context: Context): Promise<void> {
  const endpoints = await context.db
    .selectFrom('gh_webhook_endpoints')
    .select(['id', 'events'])
    .where('enabled', '=', 1)
    .where('created_at', '<=', new Date(event.occurred_at))
    .execute();
  const takers = endpoints.filter(({ events }) =>
    JSON.parse(events).some((filter: string) => matchesFilter(filter, event.type)),
  );
  if (takers.length === 0 || (await isHeldBackByPolicy(context, event))) return;
  for (const { id } of takers) await queueDelivery(context, id, event);
}

const outdated = ({ db, now }: Context) =>
  db.selectFrom('gh_webhook_deliveries').select('id').where('queued_at', '<', daysAfter(now, -RETENTION_DAYS));

export const logSweep: Sweep = {
  isDue: async (context) => (await outdated(context).limit(1).executeTakeFirst()) !== undefined,
  async run(change) {
    const ids = (await outdated(change).limit(SWEEP_BATCH).forUpdate().skipLocked().execute()).map(({ id }) => id);
    if (ids.length > 0) await change.db.deleteFrom('gh_webhook_deliveries').where('id', 'in', ids).execute();
    return ids.length > 0;
  },
};
