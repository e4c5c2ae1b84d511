import { z } from 'zod';
import { dataOf, idParams, timestamp } from '../../../../shared/schemas.ts';
import type { Change, Context, DataAccess } from '../../../platform/context.ts';
import { notFound } from '../../../platform/errors.ts';
import type { Feature } from '../../../platform/feature.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { newestFirst, pageOf, pageQuery } from '../../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import type { Directory } from '../directory.ts';
import type { Offer } from './offers.ts';
import { pageMaker, pageUrlOf } from './pages.ts';
import { placesIn, selectGroups } from './queries.ts';
import { offerRefresher, offerSweep, type PriceList, type RefreshOffers } from './refresh-offers.ts';
import { createGroup, deleteGroup, groupChanges, lockGroup, newGroup, placeFields, updateGroup } from './save-group.ts';
import type { PlanGroup } from './tables.ts';

const groupView = z.object({
  id: z.number(),
  title: z.string(),
  upgrade_path: z.boolean(),
  plans: z.array(placeFields),
  shortcode: z.string(),
  page_id: z.number().nullable().describe('Null until WordPress has made the page'),
  page_url: z.string().nullable().describe('Null unless the page is published'),
  created_at: timestamp,
});

async function present(context: Context, directory: Directory, group: PlanGroup): Promise<z.infer<typeof groupView>> {
  const { id, title, page_id } = group;
  return {
    ...{ id, title, upgrade_path: Boolean(group.upgrade_path) },
    plans: (await placesIn(context.db, id)).map(({ plan_id, box }) => ({ plan_id, ...JSON.parse(box) })),
    shortcode: `[gatehouse_pricing group="${id}"]`,
    ...{ page_id, page_url: (await pageUrlOf(context, directory, page_id)) ?? null },
    created_at: group.created_at.toISOString(),
  };
}

function groupRoutes(directory: Directory, refresh: RefreshOffers): Route[] {
  async function show(context: Context, id: number) {
    const group = await selectGroups(context.db).where('id', '=', id).executeTakeFirst();
    if (!group) throw notFound(`Plan group ${id}`);
    return { data: await present(context, directory, group) };
  }
  const showSaved = (change: Change, id: number) => refresh(change, id).then(() => show(change, id));
  const [path, response] = ['/v1/plan-groups', dataOf(groupView)];
  const write = { access: 'memberships:write', response } as const;
  return [
    readRoute({
      path,
      summary: 'List the groups of membership plans',
      access: 'memberships:read',
      query: pageQuery,
      response: pageOf(groupView),
      handle: (context, { query }) =>
        newestFirst(selectGroups(context.db), query, (rows) =>
          Promise.all(rows.map((row) => present(context, directory, row))),
        ),
    }),
    readRoute({
      path: `${path}/{id}`,
      summary: 'Show a group of plans',
      access: 'memberships:read',
      params: idParams,
      response,
      handle: (context, { params }) => show(context, params.id),
    }),
    writeRoute({
      ...write,
      method: 'POST',
      path,
      summary: 'Add a group of plans, and have WordPress make its pricing page',
      status: 201,
      body: jsonBody(newGroup),
      handle: async (change, { body }) => showSaved(change, await createGroup(change, directory, body)),
    }),
    writeRoute({
      ...write,
      method: 'PUT',
      path: `${path}/{id}`,
      summary: 'Change the fields of a group that are given',
      params: idParams,
      body: jsonBody(groupChanges),
      async handle(change, { params: { id }, body }) {
        await updateGroup(change, directory, id, body);
        return showSaved(change, id);
      },
    }),
    writeRoute({
      ...write,
      method: 'DELETE',
      path: `${path}/{id}`,
      summary: 'Delete a group. Its plans, members and page stay',
      params: idParams,
      async handle(change, { params: { id } }) {
        const data = await present(change, directory, await lockGroup(change.db, id));
        await deleteGroup(change, id);
        return { data };
      },
    }),
  ];
}

export function planGroupsFeature<Own extends Offer>(
  data: DataAccess,
  directory: Directory,
  prices: PriceList<Own>,
): Feature {
  const refresh = offerRefresher(directory, prices);
  return {
    routes: groupRoutes(directory, refresh),
    outbox: { pricing_pages: pageMaker(directory, data) },
    sweeps: { group_offers: offerSweep(refresh) },
  };
}
