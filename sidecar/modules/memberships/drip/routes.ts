import { z } from 'zod';
import { dataOf, idParams, wholeNumber } from '../../../../shared/schemas.ts';
import { SIGNED_IN } from '../../../platform/auth/scopes.ts';
import type { Context } from '../../../platform/context.ts';
import { notFound } from '../../../platform/errors.ts';
import { newestFirst, pageOf, pageQuery } from '../../../platform/http/pagination.ts';
import { type Route, readRoute } from '../../../platform/http/route.ts';
import { signedIn } from '../../customers/index.ts';
import type { Directory } from '../directory.ts';
import { requireGrant, selectGrants } from '../grants/queries.ts';
import { grantView, presentGrants } from '../grants/view.ts';
import type { Grant } from '../tables.ts';
import { holdingsOfUser } from './holdings.ts';
import { itemView, presentItems, progressOf, progressView, timelineOf, upcomingOf } from './timeline.ts';

const standingView = z.object({ progress: progressView, next_unlock: itemView.nullable() });

const timeline = {
  params: idParams,
  query: z.strictObject({ limit: wholeNumber(1, 1000).default(200), offset: wholeNumber(0).default(0) }),
  response: dataOf(standingView.extend({ items: z.array(itemView) })),
};

export function timelineRoutes(directory: Directory): Route[] {
  async function present(context: Context, grant: Grant, { limit = 0, offset = 0 } = {}) {
    const holdings = await holdingsOfUser(context, grant.user_id);
    const items = await timelineOf(context, holdings, grant);
    const [next_unlock = null] = await presentItems(context, directory, upcomingOf(items).slice(0, 1));
    return {
      progress: progressOf(items),
      next_unlock,
      items: await presentItems(context, directory, items.slice(offset, offset + limit)),
    };
  }

  return [
    readRoute({
      ...timeline,
      path: '/v1/grants/{id}/timeline',
      summary: 'Show what a grant has unlocked, and what it will',
      access: 'memberships:read',
      handle: async (context, { params, query }) => ({
        data: await present(context, await requireGrant(context.db, params.id), query),
      }),
    }),
    readRoute({
      path: '/v1/me/memberships',
      summary: "List the signed-in user's memberships, with what unlocks next",
      access: SIGNED_IN,
      query: pageQuery,
      response: pageOf(grantView.extend(standingView.shape)),
      handle: (context, { user, query }) =>
        newestFirst(selectGrants(context.db).where('user_id', '=', signedIn(user).id), query, async (grants) => {
          const shown = [];
          for (const [index, view] of (await presentGrants(context, directory, grants)).entries()) {
            const { progress, next_unlock } = await present(context, grants[index] as Grant);
            shown.push({ ...view, progress, next_unlock });
          }
          return shown;
        }),
    }),
    readRoute({
      ...timeline,
      path: '/v1/me/memberships/{id}/timeline',
      summary: "Show the timeline of one of the signed-in user's memberships",
      access: SIGNED_IN,
      async handle(context, { user, params, query }) {
        const grant = await requireGrant(context.db, params.id);
        if (grant.user_id !== signedIn(user).id) throw notFound(`Grant ${params.id}`);
        return { data: await present(context, grant, query) };
      },
    }),
  ];
}
