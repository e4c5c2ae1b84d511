import type { Change } from '../../../platform/context.ts';
import { insertedId } from '../../../platform/database/insert.ts';
import { Refusal } from '../../../platform/errors.ts';
import { requireCredits } from '../../credits/index.ts';
import type { Holder } from '../held.ts';
import { settleCredits } from './credits.ts';
import { recordBreaches, resumedDeadlines, watchDeadlines } from './deadlines.ts';
import { announceRequest, REQUEST_EVENTS } from './events.ts';
import { limitRate } from './limit-rate.ts';
import { type Author, checkPriority, requireRoom } from './open-request.ts';
import {
  isUnresolved,
  isWithStaff,
  nextStatus,
  type RequestAction,
  type RequestStatus,
  type Side,
} from './statuses.ts';
import { type Priority, type ServiceRequest, selectReplies, updateRequest } from './tables.ts';

const MAX_REPLIES = 500;

interface Cause {
  by: Side | 'system';
  action: RequestAction;
}

async function move(change: Change, holder: Holder, request: ServiceRequest, status: RequestStatus, cause: Cause) {
  const { now } = change;
  const { paused_at, responded_at } = request;
  const isReopened = isUnresolved(status) && !isUnresolved(request.status);
  if (isReopened) await requireRoom(change, holder);
  // The staff may reopen one to correct its cost.
  if (isReopened && cause.by === 'customer') await requireCredits(change, holder);
  const isResumed = isWithStaff(status) && paused_at !== null;
  const moved = await updateRequest(change, request, {
    status,
    ...(isResumed && (await resumedDeadlines(change, request, paused_at))),
    ...(!isWithStaff(status) && { paused_at: paused_at ?? now }),
    ...(isUnresolved(status) && { resolved_at: null }),
    ...(status === 'resolved' && { resolved_at: now, responded_at: responded_at ?? now }),
  });
  if (isResumed) await watchDeadlines(change, moved);
  await announceRequest(change, holder.entitlement, moved, REQUEST_EVENTS.moved, {
    because: `Request ${request.id} is now ${status.replaceAll('_', ' ')}.`,
    details: { ...cause, old_status: request.status },
  });
}

export async function actOnRequest(
  change: Change,
  holder: Holder,
  request: ServiceRequest,
  { cost, ...cause }: Cause & { cost?: unknown },
): Promise<void> {
  const status = nextStatus(request.status, cause.action);
  if (!status)
    throw new Refusal(
      409,
      'invalid_transition',
      `"${cause.action}" does not apply to a request that is ${request.status}.`,
    );
  // Waiting stops the clocks, so it must not be a way around the first reply.
  if (cause.action === 'wait' && !request.responded_at)
    throw new Refusal(409, 'reply_needed', 'Reply first, so that the customer knows what you are waiting for.');
  await limitRate(change, holder, cause.by);
  await move(change, holder, await recordBreaches(change, holder, request), status, cause);
  await settleCredits(change, holder, request, { status, cost });
}

/** An internal note is for the staff alone: it is no response, moves nothing and is not announced. */
export async function replyToRequest(
  change: Change,
  holder: Holder,
  request: ServiceRequest,
  by: Author,
  { body, internal = false }: { body: string; internal?: boolean },
): Promise<void> {
  const { db, now } = change;
  if (!internal && (request.status === 'closed' || request.status === 'cancelled'))
    throw new Refusal(409, 'request_ended', `The request is ${request.status}, so it takes no replies.`);
  if (
    await selectReplies(db, request.id)
      .limit(1)
      .offset(MAX_REPLIES - 1)
      .executeTakeFirst()
  )
    throw new Refusal(409, 'too_many_replies', `A request can have ${MAX_REPLIES} replies. Open a new one.`);
  await limitRate(change, holder, by.author);
  const reply = { ...by, request_id: request.id, is_internal: Number(internal), body, created_at: now };
  const reply_id = await insertedId(db.insertInto('gh_service_replies').values(reply));
  if (internal) return;

  const isFirstResponse = by.author === 'staff' && !request.responded_at;
  const checked = await recordBreaches(change, holder, request);
  const replied = await updateRequest(change, checked, isFirstResponse ? { responded_at: now } : {});
  await announceRequest(change, holder.entitlement, replied, REQUEST_EVENTS.replied, {
    because: `The ${by.author} replied to request ${request.id}.`,
    details: { by: by.author, reply_id },
  });
  const action = `${by.author}_replied` as const;
  const status = nextStatus(replied.status, action);
  if (status) await move(change, holder, replied, status, { by: by.author, action });
}

export async function setPriority(change: Change, holder: Holder, request: ServiceRequest, priority: Priority) {
  const checked = await recordBreaches(change, holder, request);
  if (checkPriority(holder, priority) === checked.priority) return;
  const updated = await updateRequest(change, checked, { priority });
  const because = `The priority of request ${request.id} is now ${priority}.`;
  await announceRequest(change, holder.entitlement, updated, REQUEST_EVENTS.reprioritized, { because });
}
