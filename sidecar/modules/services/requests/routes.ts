import { type SqlBool, sql } from 'kysely';
import { z } from 'zod';
import { PRIORITIES } from '../../../../shared/policies/index.ts';
import { dataOf, idParams, requiredText } from '../../../../shared/schemas.ts';
import { SIGNED_IN, type WordPressUser } from '../../../platform/auth/scopes.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { signedIn } from '../../customers/index.ts';
import { amountField } from '../../ledger/index.ts';
import { requireOwnEntitlement } from '../../orders/index.ts';
import { entitlementCode, holderOf, lockNamedEntitlement } from '../held.ts';
import { changeRoute, equals, listRoute, requireRecord, type Shelf, showRoute } from '../record-routes.ts';
import { setEstimate } from './credits.ts';
import { openRequest } from './open-request.ts';
import { REQUEST_STATUSES, type Side } from './statuses.ts';
import { type ServiceRequest, selectRequests } from './tables.ts';
import { presentRequest, repliesFor, replyView, requestView } from './view.ts';
import { actOnRequest, replyToRequest, setPriority } from './work-on-request.ts';

const staffs: Shelf<ServiceRequest> = {
  path: '/v1/service-requests',
  noun: 'service request',
  select: selectRequests,
  view: requestView,
  present: presentRequest,
};
const SHELVES: Record<Side, Shelf<ServiceRequest>> = {
  staff: staffs,
  customer: { ...staffs, path: '/v1/me/service-requests', scope: 'tickets' },
};

const VERBS = [
  { action: 'start', sides: ['staff'], summary: 'Start work on a request' },
  { action: 'wait', sides: ['staff'], summary: "Stop a request's clock until the customer replies" },
  { action: 'reopen', sides: ['staff', 'customer'], summary: 'Reopen a resolved or cancelled request' },
  { action: 'close', sides: ['staff', 'customer'], summary: 'Close a resolved request for good' },
  { action: 'cancel', sides: ['staff', 'customer'], summary: 'Withdraw a request' },
] as const;

const priority = z.enum(PRIORITIES);
const body = requiredText(20_000).describe('Plain text');

const estimate = amountField.optional().describe('Credits to reserve until the request ends');

const newRequest = z.strictObject({
  entitlement: entitlementCode,
  subject: requiredText(255).transform((subject) => subject.replace(/\s+/g, ' ')),
  body,
  priority: priority.optional().describe("Default: normal, or else the lowest that the entitlement's policy allows"),
});

const filters = {
  status: z.enum(REQUEST_STATUSES).optional(),
  priority: priority.optional(),
  breached: z.enum(['true', 'false']).optional(),
};

const isBreached = sql<SqlBool>`(coalesce(response_breached_at, resolution_breached_at) is not null)`;

function routesFor(side: Side): Route[] {
  const shelf = SHELVES[side];
  const authorOf = (user: WordPressUser | undefined) => ({ author: side, user_id: user?.id ?? null });
  async function lockTarget(db: Db, user: WordPressUser | undefined, code: string) {
    if (side === 'customer') await requireOwnEntitlement(db, signedIn(user), code, { scope: 'tickets', to: 'write' });
    return lockNamedEntitlement(db, code);
  }
  const reply: z.ZodType<{ body: string; internal?: boolean }> =
    side === 'staff'
      ? z.strictObject({ body, internal: z.boolean().optional().describe('A note for the staff alone') })
      : z.strictObject({ body });

  return [
    listRoute(shelf, filters, (rows, query) => {
      const matching = rows.where(equals('status', query.status)).where(equals('priority', query.priority));
      return query.breached ? matching.where(isBreached, '=', query.breached === 'true') : matching;
    }),
    showRoute(shelf),
    writeRoute({
      method: 'POST',
      path: shelf.path,
      summary: 'Open a service request',
      access: shelf.scope ? SIGNED_IN : 'services:write',
      body: jsonBody(side === 'staff' ? newRequest.extend({ estimate }) : newRequest),
      status: 201,
      response: dataOf(requestView),
      async handle(change, { user, body: input }) {
        const holder = await holderOf(change, await lockTarget(change.db, user, input.entitlement));
        return { data: presentRequest(await openRequest(change, holder, authorOf(user), input), holder) };
      },
    }),
    readRoute({
      path: `${shelf.path}/{id}/replies`,
      summary: "Read a request's conversation, oldest first",
      access: shelf.scope ? SIGNED_IN : 'services:read',
      params: idParams,
      response: dataOf(z.array(replyView)),
      handle: async ({ db }, { user, params }) => ({
        data: await repliesFor(db, (await requireRecord(shelf, db, user, params.id)).id, side),
      }),
    }),
    changeRoute(shelf, {
      verb: 'replies',
      summary: 'Reply to a request',
      body: reply,
      act: (change, { row, holder, user }, input) => replyToRequest(change, holder, row, authorOf(user), input),
    }),
    ...VERBS.filter(({ sides }) => sides.some((allowed) => allowed === side)).map(({ action, summary }) =>
      changeRoute(shelf, {
        verb: action,
        summary,
        body: z.strictObject({}),
        act: (change, { row, holder }) => actOnRequest(change, holder, row, { by: side, action }),
      }),
    ),
  ];
}

export const requestRoutes: Route[] = [
  ...routesFor('staff'),
  ...routesFor('customer'),
  changeRoute(staffs, {
    verb: 'resolve',
    summary: 'Mark a request as resolved, and take its cost',
    body: z.strictObject({
      cost: amountField.optional().describe('The credits that it cost in all. Default: its estimate'),
    }),
    act: (change, { row, holder }, { cost }) =>
      actOnRequest(change, holder, row, { by: 'staff', action: 'resolve', cost }),
  }),
  changeRoute(staffs, {
    summary: "Change a request's priority or estimate",
    body: z.strictObject({ priority: priority.optional(), estimate }),
    async act(change, { row, holder }, input) {
      if (input.priority) await setPriority(change, holder, row, input.priority);
      if (input.estimate !== undefined) await setEstimate(change, holder, row, input.estimate);
    },
  }),
];
