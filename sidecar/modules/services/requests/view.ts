import { z } from 'zod';
import { iso } from '../../../../shared/calendar.ts';
import { PRIORITIES } from '../../../../shared/policies/index.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { workCreditsView } from '../../credits/index.ts';
import { type Holder, instantView } from '../held.ts';
import { REQUEST_STATUSES, SIDES, type Side } from './statuses.ts';
import { SUPPORT_HOURS } from './support-hours.ts';
import { type ServiceRequest, selectReplies } from './tables.ts';

export const requestView = z.object({
  id: z.number(),
  entitlement: z.string(),
  subject: z.string(),
  priority: z.enum(PRIORITIES),
  status: z.enum(REQUEST_STATUSES),
  opened_by: z.enum(SIDES),
  support_hours: z.enum(SUPPORT_HOURS),
  response_due_at: instantView,
  responded_at: instantView.nullable(),
  response_breached_at: instantView.nullable(),
  resolution_due_at: instantView,
  resolved_at: instantView.nullable(),
  resolution_breached_at: instantView.nullable(),
  paused_at: instantView.nullable().describe('Set while the deadlines stand still'),
  escalations: z.number(),
  credits: workCreditsView.nullable(),
  created_at: instantView,
  updated_at: instantView,
});

export function presentRequest(request: ServiceRequest, { entitlement }: Pick<Holder, 'entitlement'>) {
  const fields = Object.entries(request).map(([name, value]) => [name, value instanceof Date ? iso(value) : value]);
  const credits = JSON.parse(request.credits ?? 'null');
  return requestView.parse({ ...Object.fromEntries(fields), credits, entitlement: entitlement.code });
}

export const replyView = z.object({
  id: z.number(),
  author: z.enum(SIDES),
  user_id: z.number().nullable(),
  internal: z.boolean(),
  body: z.string(),
  created_at: instantView,
});

/** Oldest first, starting with the opening message. A customer sees neither internal notes nor the staff's accounts. */
export async function repliesFor(db: Db, requestId: number, reader: Side): Promise<z.infer<typeof replyView>[]> {
  const all = selectReplies(db, requestId);
  const replies = await (reader === 'staff' ? all : all.where('is_internal', '=', 0)).execute();
  return replies.map(({ id, author, user_id, is_internal, body, created_at }) => ({
    id,
    author,
    user_id: reader === 'customer' && author === 'staff' ? null : user_id,
    internal: is_internal === 1,
    body,
    created_at: created_at.toISOString(),
  }));
}
