import type { Change } from '../../../platform/context.ts';
import { insertedId } from '../../../platform/database/insert.ts';
import { invalidField, Refusal } from '../../../platform/errors.ts';
import { requireCredits } from '../../credits/index.ts';
import type { Holder } from '../held.ts';
import { setEstimate } from './credits.ts';
import { watchDeadlines } from './deadlines.ts';
import { announceRequest, REQUEST_EVENTS } from './events.ts';
import { limitRate } from './limit-rate.ts';
import { type Side, UNRESOLVED } from './statuses.ts';
import { addSupportTime } from './support-hours.ts';
import { type Priority, type ServiceRequest, selectRequests } from './tables.ts';

const HOUR_MS = 3_600_000;
const MAX_UNRESOLVED = 100;

export interface Author {
  author: Side;
  user_id: number | null;
}

export function checkPriority({ policies }: Holder, priority: Priority): Priority {
  const allowed = policies.sla.priority_levels.value;
  if (!allowed.includes(priority)) throw invalidField('priority', `must be one of ${allowed.join(', ')}`);
  return priority;
}

/** Refuses new work, which reopening a request also is. */
export async function requireRoom({ db }: Change, { entitlement, hasAccess }: Holder): Promise<void> {
  if (!hasAccess)
    throw new Refusal(409, 'no_access', `${entitlement.code} gives no access now, so it takes no requests.`);
  const unresolved = selectRequests(db).where('entitlement_id', '=', entitlement.id).where('status', 'in', UNRESOLVED);
  if (
    await unresolved
      .limit(1)
      .offset(MAX_UNRESOLVED - 1)
      .executeTakeFirst()
  )
    throw new Refusal(409, 'too_many_requests', `An entitlement can have ${MAX_UNRESOLVED} unresolved requests.`);
}

/** Its deadlines are fixed now, so a later change of policy does not move them. */
export async function openRequest(
  change: Change,
  holder: Holder,
  by: Author,
  input: { subject: string; body: string; priority?: Priority; estimate?: unknown },
): Promise<ServiceRequest> {
  const { db, now } = change;
  const { response_time_hours, resolution_time_hours, support_hours, priority_levels } = holder.policies.sla;
  const usual = priority_levels.value.includes('normal') ? 'normal' : (priority_levels.value[0] as Priority);
  const priority = checkPriority(holder, input.priority ?? usual);
  await requireRoom(change, holder);
  await requireCredits(change, holder);
  await limitRate(change, holder, by.author);

  const calendar = { hours: support_hours.value, timeZone: (await change.site()).timeZone };
  const id = await insertedId(
    db.insertInto('gh_service_requests').values({
      entitlement_id: holder.entitlement.id,
      subject: input.subject,
      priority,
      status: 'open',
      opened_by: by.author,
      support_hours: calendar.hours,
      response_due_at: addSupportTime(now, response_time_hours.value * HOUR_MS, calendar),
      resolution_due_at: addSupportTime(now, resolution_time_hours.value * HOUR_MS, calendar),
      created_at: now,
      updated_at: now,
    }),
  );
  const first = { ...by, request_id: id, is_internal: 0, body: input.body, created_at: now };
  const reply_id = await insertedId(db.insertInto('gh_service_replies').values(first));

  const request = await selectRequests(db).where('id', '=', id).executeTakeFirstOrThrow();
  await watchDeadlines(change, request);
  await announceRequest(change, holder.entitlement, request, REQUEST_EVENTS.opened, {
    because: `Request ${id} was opened by the ${by.author}.`,
    decidedBy: [response_time_hours, resolution_time_hours, support_hours],
    details: { by: by.author, reply_id },
  });
  return input.estimate === undefined ? request : setEstimate(change, holder, request, input.estimate);
}
