import { z } from 'zod';
import { PRIORITIES } from '../../../../shared/policies/index.ts';
import type { Change } from '../../../platform/context.ts';
import type { Handlers } from '../../../platform/work/handlers.ts';
import { lockEntitlement } from '../../entitlements/index.ts';
import { type Holder, holderOf } from '../held.ts';
import { announceRequest, REQUEST_EVENTS } from './events.ts';
import { addSupportTime, supportTimeBetween } from './support-hours.ts';
import { type ServiceRequest, selectRequests, updateRequest } from './tables.ts';

const CHECK_DEADLINES = 'service_request.check_deadlines';

type Deadline = 'response' | 'resolution';

/** The deadlines that are neither met nor known to be missed. */
function pendingDeadlines(request: ServiceRequest): Deadline[] {
  const unmet: Deadline[] = request.responded_at ? ['resolution'] : ['response', 'resolution'];
  return unmet.filter((deadline) => !request[`${deadline}_breached_at`]);
}

/** For whenever the clocks start to run. A deadline's own instant is still in time. */
export async function watchDeadlines(change: Change, request: ServiceRequest): Promise<void> {
  const { id, entitlement_id } = request;
  for (const deadline of pendingDeadlines(request)) {
    await change.schedule(
      CHECK_DEADLINES,
      { id, entitlement_id },
      new Date(request[`${deadline}_due_at`].getTime() + 1),
    );
  }
}

/** The deadlines, each with the support time that it had left when the clocks stopped. */
export async function resumedDeadlines(change: Change, request: ServiceRequest, pausedAt: Date) {
  const calendar = { hours: request.support_hours, timeZone: (await change.site()).timeZone };
  const fields: Partial<ServiceRequest> = { paused_at: null };
  for (const deadline of pendingDeadlines(request)) {
    const left = supportTimeBetween(pausedAt, request[`${deadline}_due_at`], calendar);
    fields[`${deadline}_due_at`] = addSupportTime(change.now, left, calendar);
  }
  return fields;
}

async function escalate(
  change: Change,
  { entitlement, policies }: Holder,
  request: ServiceRequest,
  deadline: Deadline,
) {
  const { auto_escalation, priority_levels } = policies.sla;
  const higher = priority_levels.value.find(
    (level) => PRIORITIES.indexOf(level) > PRIORITIES.indexOf(request.priority),
  );
  const escalated = await updateRequest(change, request, {
    priority: higher ?? request.priority,
    escalations: request.escalations + 1,
  });
  await announceRequest(change, entitlement, escalated, REQUEST_EVENTS.escalated, {
    because: `Request ${request.id} was escalated, and its priority is ${escalated.priority}.`,
    decidedBy: [auto_escalation],
    details: { deadline },
  });
  return escalated;
}

/** Records each missed deadline once. Every action calls this first, so a late reply cannot outrun the job. */
export async function recordBreaches(change: Change, holder: Holder, request: ServiceRequest): Promise<ServiceRequest> {
  const { auto_escalation } = holder.policies.sla;
  let current = request;
  for (const deadline of request.paused_at ? [] : pendingDeadlines(request)) {
    const due = request[`${deadline}_due_at`];
    if (change.now <= due) continue;
    current = await updateRequest(change, current, { [`${deadline}_breached_at`]: due });
    await announceRequest(change, holder.entitlement, current, REQUEST_EVENTS.breached, {
      because: `Request ${request.id} missed its ${deadline} deadline.`,
      decidedBy: [auto_escalation],
      details: { deadline, due_at: due, escalates: auto_escalation.value },
    });
    if (auto_escalation.value) current = await escalate(change, holder, current, deadline);
  }
  return current;
}

export const deadlineJobs: Handlers['jobs'] = {
  async [CHECK_DEADLINES](change, payload) {
    const { id, entitlement_id } = z.object({ id: z.number(), entitlement_id: z.number() }).parse(payload);
    const entitlement = await lockEntitlement(change.db, entitlement_id);
    const request = await selectRequests(change.db).where('id', '=', id).executeTakeFirst();
    if (request) await recordBreaches(change, await holderOf(change, entitlement), request);
  },
};
