import { sql } from 'kysely';
import { systemClock } from '../../platform/clock.ts';
import type { Change, Context, DataAccess } from '../../platform/context.ts';
import { packageVersion } from '../../platform/package-info.ts';
import type { IsAllowed } from './address-guard.ts';
import { reportFailure } from './alerts.ts';
import { type Outcome, post, TIME_LIMIT_MS, type WebhookRequest } from './post.ts';
import { signatureHeaders } from './sign.ts';
import type { Delivery, Endpoint } from './tables.ts';

const [MINUTE, HOUR] = [60, 3600];
const RETRY_DELAYS_SECONDS = [5, 5 * MINUTE, 30 * MINUTE, ...[2, 5, 10, 14, 20, 24].map((hours) => hours * HOUR)];
const LEASE_SECONDS = (3 * TIME_LIMIT_MS) / 1000;
const MAX_ATTEMPTS_LOGGED = 20;
const GONE = 410;

export const dueDeliveries = ({ db, now }: Context) =>
  db.selectFrom('gh_webhook_deliveries').where('next_attempt_at', '<=', now);

// Leases detect dead processes, so they run on the database's real time.
export const isUnleased = sql<boolean>`(leased_until is null or leased_until < utc_timestamp(3))`;

/** Changes the delivery unless another attempt has begun since it was read. */
const updateLatest = ({ db }: Context, { id, attempt_count }: Delivery) =>
  db.updateTable('gh_webhook_deliveries').where('id', '=', id).where('attempt_count', '=', attempt_count);

async function claim(context: Context, endpointId: number): Promise<Delivery | undefined> {
  const due = dueDeliveries(context).selectAll().where('endpoint_id', '=', endpointId).where(isUnleased);
  const delivery = await due.orderBy('next_attempt_at').orderBy('id').limit(1).executeTakeFirst();
  if (!delivery) return undefined;
  const attempt_count = delivery.attempt_count + 1;
  const { numUpdatedRows } = await updateLatest(context, delivery)
    .set({ attempt_count, leased_until: sql<Date>`utc_timestamp(3) + interval ${LEASE_SECONDS} second` })
    .executeTakeFirstOrThrow();
  return numUpdatedRows > 0n ? { ...delivery, attempt_count } : undefined;
}

function requestFor(now: Date, endpoint: Endpoint, { event_id, payload }: Delivery): WebhookRequest {
  const { url, secret, old_secret, old_secret_until } = endpoint;
  const secrets = old_secret && old_secret_until && old_secret_until > now ? [secret, old_secret] : [secret];
  // Receivers compare the timestamp with their own clock, so it is never the test clock's.
  const signature = signatureHeaders(secrets, event_id, systemClock.now(), payload);
  const headers = { 'Content-Type': 'application/json', 'User-Agent': `Gatehouse/${packageVersion}`, ...signature };
  return { url, headers, body: payload };
}

function stateAfter(now: Date, failures: number, { status, error, retryAfterSeconds = 0 }: Outcome) {
  if (error === null) return { state: 'delivered', next_attempt_at: null } as const;
  const delay = status === GONE ? undefined : RETRY_DELAYS_SECONDS[failures];
  if (delay === undefined) return { state: 'failed', next_attempt_at: null } as const;
  // Up to a tenth early, so that deliveries which failed together do not all come back together.
  const seconds = Math.max(delay * (1 - Math.random() / 10), Math.min(retryAfterSeconds, 24 * HOUR));
  return {
    state: 'pending',
    failures: failures + 1,
    next_attempt_at: new Date(now.getTime() + seconds * 1000),
  } as const;
}

async function record(change: Change, delivery: Delivery, outcome: Outcome, duration_ms: number): Promise<void> {
  const { status, response, error } = outcome;
  const attempt = { at: change.now, duration_ms, status, response, error };
  const attempts = JSON.stringify([...JSON.parse(delivery.attempts), attempt].slice(-MAX_ATTEMPTS_LOGGED));
  const next = stateAfter(change.now, delivery.failures, outcome);
  // The endpoint is locked before its delivery, as when it is deleted.
  const endpoint = change.db.updateTable('gh_webhook_endpoints').where('id', '=', delivery.endpoint_id);
  if (status === GONE) await endpoint.set({ enabled: 0 }).execute();
  const { numUpdatedRows } = await updateLatest(change, delivery)
    .set({ ...next, attempts, leased_until: null })
    .executeTakeFirstOrThrow();
  if (numUpdatedRows > 0n && next.state === 'failed') await reportFailure(change, delivery, error, status === GONE);
}

/** Makes one attempt at the endpoint's delivery that has been due longest. */
export async function attemptNext(data: DataAccess, isAllowed: IsAllowed, endpoint: Endpoint): Promise<void> {
  const context = data.read();
  const delivery = await claim(context, endpoint.id);
  if (!delivery) return;
  const startedAt = performance.now();
  const outcome = await post(requestFor(context.now, endpoint, delivery), isAllowed);
  const duration_ms = Math.round(performance.now() - startedAt);
  await data.change('system', (change) => record(change, delivery, outcome, duration_ms));
}
