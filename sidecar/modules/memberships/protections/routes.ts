import { z } from 'zod';
import { dataOf, recordId } from '../../../../shared/schemas.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { notFound } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { newestFirst, pageOf, pageQuery } from '../../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { resourceFields } from '../resource.ts';
import { protectionInput, protectionView, resourceInput } from './fields.ts';
import { deleteProtections, saveProtections } from './manage.ts';
import { viewOf, viewsOf } from './queries.ts';

const PATH = '/v1/protections';

const batchOf = <Item extends z.ZodType>(item: Item) => z.array(item).min(1, 'must not be empty').max(500);

const listQuery = pageQuery.extend({ ...resourceFields, plan_id: recordId }).partial({
  resource_type: true,
  resource_id: true,
  plan_id: true,
});

function filtered(db: Db, { resource_type, resource_id, plan_id }: z.infer<typeof listQuery>) {
  let query = db.selectFrom('gh_protections').selectAll();
  if (resource_type) query = query.where('resource_type', '=', resource_type);
  if (resource_id) query = query.where('resource_id', '=', resource_id);
  if (!plan_id) return query;
  return query.where(({ refTuple, eb, selectFrom }) =>
    eb(
      refTuple('resource_type', 'resource_id'),
      'in',
      selectFrom('gh_plan_rules')
        .select(['resource_type', 'resource_id'])
        .where('plan_id', '=', plan_id)
        .$asTuple('resource_type', 'resource_id'),
    ),
  );
}

export const protectionRoutes: Route[] = [
  readRoute({
    path: PATH,
    summary: 'List protections',
    access: 'memberships:read',
    query: listQuery,
    response: pageOf(protectionView),
    handle: ({ db }, { query }) => newestFirst(filtered(db, query), query, (rows) => viewsOf(db, rows)),
  }),
  readRoute({
    path: `${PATH}/resource`,
    summary: "Show a resource's own protection and plans, if it has any",
    access: 'memberships:read',
    query: resourceInput,
    response: dataOf(protectionView),
    handle: async ({ db }, { query }) => ({ data: await viewOf(db, query) }),
  }),
  writeRoute({
    method: 'PUT',
    path: PATH,
    summary: 'Protect a resource, or change the given fields of its protection',
    access: 'memberships:write',
    body: jsonBody(protectionInput),
    response: dataOf(protectionView),
    async handle(change, { body }) {
      await saveProtections(change, [body]);
      return { data: await viewOf(change.db, body) };
    },
  }),
  writeRoute({
    method: 'DELETE',
    path: PATH,
    summary: "Remove a resource's protection, and take it out of every plan",
    access: 'memberships:write',
    query: resourceInput,
    response: dataOf(protectionView),
    async handle(change, { query }) {
      const [data] = await deleteProtections(change, [query]);
      if (!data) throw notFound('The protection');
      return { data };
    },
  }),
  writeRoute({
    method: 'POST',
    path: `${PATH}/bulk`,
    summary: 'Save many protections, all or none',
    access: 'memberships:write',
    body: jsonBody(z.strictObject({ protections: batchOf(protectionInput) })),
    response: dataOf(z.array(protectionView)),
    handle: async (change, { body }) => ({
      data: await saveProtections(change, body.protections, (index) => `protections.${index}.`),
    }),
  }),
  writeRoute({
    method: 'POST',
    path: `${PATH}/bulk-delete`,
    summary: 'Remove many protections. Answers with those that there were',
    access: 'memberships:write',
    body: jsonBody(z.strictObject({ resources: batchOf(resourceInput) })),
    response: dataOf(z.array(protectionView)),
    handle: async (change, { body }) => ({ data: await deleteProtections(change, body.resources) }),
  }),
];
