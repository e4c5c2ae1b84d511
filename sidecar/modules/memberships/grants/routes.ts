import { sql } from 'kysely';
import { z } from 'zod';
import { dataOf, emailAddress, errorBody, idParams, recordId } from '../../../../shared/schemas.ts';
import type { Change } from '../../../platform/context.ts';
import { invalidField, Refusal } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { newestFirst, pageOf, pageQuery } from '../../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import type { Directory } from '../directory.ts';
import { dateField, readEnd } from '../instants.ts';
import { reviewMember } from '../review/review-member.ts';
import type { Grant } from '../tables.ts';
import { ACTIONS, act, type Verb } from './actions.ts';
import { type Gift, giftFields, giveGrant } from './give-grant.ts';
import { grantOn, lockMember } from './member.ts';
import { GRANT_STATUSES, hasStatus, requireGrant, selectGrants } from './queries.ts';
import { grantView, presentGrant, presentGrants } from './view.ts';

const ids = z
  .array(recordId)
  .min(1, 'must not be empty')
  .max(200)
  .transform((all) => [...new Set(all)])
  .pipe(z.array(z.number()));

const bulkView = z.object({
  done: z.array(grantView),
  failed: z.array(errorBody.extend({ id: z.number() })).describe('Each of these changed nothing'),
});

const listQuery = pageQuery.extend({
  user_id: recordId.optional(),
  email: emailAddress.optional(),
  plan_id: recordId.optional(),
  status: z.enum(GRANT_STATUSES).optional(),
  trial: z.enum(['true', 'false']).optional(),
  expires_before: dateField.optional(),
});

export function grantRoutes(directory: Directory): Route[] {
  const response = dataOf(grantView);
  const write = { method: 'POST', access: 'memberships:write' } as const;

  async function give(change: Change, userId: number, gift: Gift): Promise<Grant> {
    const [member, grant] = await giveGrant(change, directory, userId, gift);
    await reviewMember(change, directory, member);
    return grant;
  }

  async function actOn(change: Change, id: number, verb: Verb, input: Record<string, unknown>): Promise<Grant> {
    const { user_id, plan_id } = await requireGrant(change.db, id);
    const member = await lockMember(change, user_id);
    const grant = grantOn(member, plan_id) as Grant;
    // What time has brought about is announced before what is done now.
    await reviewMember(change, directory, member);
    await act(change, member, grant, verb, input);
    await reviewMember(change, directory, member);
    return grant;
  }

  async function inBulk(change: Change, all: number[], work: (id: number) => Promise<Grant>) {
    const [done, failed]: [Grant[], z.infer<typeof bulkView>['failed']] = [[], []];
    for (const id of all) {
      await sql`savepoint one_grant`.execute(change.db);
      try {
        done.push(await work(id));
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        await sql`rollback to savepoint one_grant`.execute(change.db);
        failed.push({ id, error: { code: error.code, message: error.message } });
      }
    }
    return { data: { done: await presentGrants(change, directory, done), failed } };
  }

  const actionRoutes = (Object.keys(ACTIONS) as Verb[]).flatMap((verb) => [
    writeRoute({
      ...write,
      path: `/v1/grants/{id}/${verb}`,
      summary: ACTIONS[verb].summary,
      params: idParams,
      body: jsonBody(ACTIONS[verb].fields),
      response,
      handle: async (change, { params, body }) => ({
        data: await presentGrant(change, directory, await actOn(change, params.id, verb, body)),
      }),
    }),
    writeRoute({
      ...write,
      path: `/v1/grants/bulk-${verb}`,
      summary: `${ACTIONS[verb].summary}, for many`,
      body: jsonBody(ACTIONS[verb].fields.extend({ grant_ids: ids })),
      response: dataOf(bulkView),
      handle: (change, { body: { grant_ids, ...input } }) =>
        inBulk(change, grant_ids as number[], (id) => actOn(change, id, verb, input)),
    }),
  ]);

  return [
    readRoute({
      path: '/v1/grants',
      summary: 'List grants',
      access: 'memberships:read',
      query: listQuery,
      response: pageOf(grantView),
      async handle(context, { query }) {
        const { db, now } = context;
        const { user_id, email, plan_id, status, trial, expires_before } = query;
        let grants = selectGrants(db);
        if (user_id) grants = grants.where('user_id', '=', user_id);
        if (email)
          grants = grants.where('user_id', '=', (await directory.accountIdOf(db, email, { mustBeProven: false })) ?? 0);
        if (plan_id) grants = grants.where('plan_id', '=', plan_id);
        if (status) grants = grants.where(hasStatus(now, status));
        if (trial) grants = grants.where('trial_ends_at', trial === 'true' ? 'is not' : 'is', null);
        if (expires_before)
          grants = grants.where(
            'expires_at',
            '<=',
            new Date(readEnd('expires_before', expires_before, (await context.site()).timeZone)),
          );
        return newestFirst(grants, query, (rows) => presentGrants(context, directory, rows));
      },
    }),
    writeRoute({
      ...write,
      path: '/v1/grants',
      summary: 'Give a user a plan',
      status: 201,
      body: jsonBody(
        giftFields.extend({
          user_id: recordId.optional(),
          email: emailAddress.optional().describe('In place of user_id'),
        }),
      ),
      response,
      async handle(change, { body }) {
        const { user_id, email } = body;
        if (!user_id === !email) throw invalidField('user_id', 'is required, or email in its place');
        const userId = email ? await directory.accountIdOf(change.db, email, { mustBeProven: false }) : user_id;
        if (!userId) throw invalidField('email', 'is not that of a WordPress user');
        return { data: await presentGrant(change, directory, await give(change, userId, body)) };
      },
    }),
    writeRoute({
      ...write,
      path: '/v1/grants/bulk-grant',
      summary: 'Give many users a plan',
      body: jsonBody(giftFields.extend({ user_ids: ids })),
      response: dataOf(bulkView),
      handle: (change, { body }) => inBulk(change, body.user_ids, (userId) => give(change, userId, body)),
    }),
    readRoute({
      path: '/v1/grants/{id}',
      summary: 'Show a grant',
      access: 'memberships:read',
      params: idParams,
      response,
      handle: async (context, { params }) => ({
        data: await presentGrant(context, directory, await requireGrant(context.db, params.id)),
      }),
    }),
    ...actionRoutes,
  ];
}
