import { z } from 'zod';
import { iso } from '../../../shared/calendar.ts';
import { dataOf, idParams, timestamp } from '../../../shared/schemas.ts';
import type { Db } from '../../platform/database/tables.ts';
import { notFound, Refusal } from '../../platform/errors.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { newestFirst, pageOf, pageQuery } from '../../platform/http/pagination.ts';
import { type Route, readRoute, stagedRoute } from '../../platform/http/route.ts';
import { decisionOf, selectAttempts, urgeAttempt } from './attempts.ts';
import type { Collector } from './collector.ts';
import { ATTEMPT_STATES, type Attempt } from './tables.ts';

const attemptView = z.object({
  id: z.number(),
  gateway: z.string(),
  kind: z.enum(['charge', 'page']),
  status: z.enum(ATTEMPT_STATES),
  amount: z.number().describe('Minor units'),
  currency: z.string(),
  description: z.string(),
  refs: z.array(z.string()).describe("The gateway's ids for it"),
  decline: z.object({ kind: z.string(), code: z.string(), reason: z.string() }).nullable(),
  last_error: z.string().nullable(),
  capture_at: timestamp.nullable(),
  created_at: timestamp,
  decided_at: timestamp.nullable(),
});

function presentAttempt(attempt: Attempt): z.infer<typeof attemptView> {
  const decision = decisionOf(attempt);
  return attemptView.parse({
    ...attempt,
    status: attempt.state,
    amount: Number(attempt.amount),
    description: JSON.parse(attempt.request).description,
    refs: decision?.outcome === 'paid' ? decision.refs : [],
    decline: decision?.outcome === 'declined' ? decision : null,
    capture_at: iso(attempt.capture_at),
    created_at: iso(attempt.created_at),
    decided_at: iso(attempt.decided_at),
  });
}

async function requireAttempt(db: Db, id: number): Promise<Attempt> {
  const attempt = await selectAttempts(db).where('id', '=', id).executeTakeFirst();
  if (!attempt) throw notFound(`Payment ${id}`);
  return attempt;
}

export const attemptRoutes = (collector: Collector): Route[] => [
  readRoute({
    path: '/v1/payments',
    summary: 'List the attempts that Gatehouse has made at gateways',
    access: 'orders:read',
    query: pageQuery.extend({ status: z.enum(ATTEMPT_STATES).optional() }),
    response: pageOf(attemptView),
    handle: ({ db }, { query }) =>
      newestFirst(
        query.status ? selectAttempts(db).where('state', '=', query.status) : selectAttempts(db),
        query,
        (rows) => rows.map(presentAttempt),
      ),
  }),
  readRoute({
    path: '/v1/payments/{id}',
    summary: 'Show an attempt at a gateway',
    access: 'orders:read',
    params: idParams,
    response: dataOf(attemptView),
    handle: async ({ db }, { params }) => ({ data: presentAttempt(await requireAttempt(db, params.id)) }),
  }),
  stagedRoute({
    method: 'POST',
    path: '/v1/payments/{id}/capture',
    summary: 'Take the money that a payment holds',
    access: 'orders:write',
    params: idParams,
    body: jsonBody(z.strictObject({})),
    response: dataOf(attemptView),
    async begin(change, { params: { id } }) {
      const { state } = await requireAttempt(change.db, id);
      if (state !== 'held') throw new Refusal(409, 'payment_not_held', `Payment ${id} is ${state}.`);
      await urgeAttempt(change, id, 'capture');
      await change.audit('payment.capture_ordered', `payment:${id}`);
      return id;
    },
    finish: async (id) => ({ data: presentAttempt(await collector.collectNow(id)) }),
  }),
];
