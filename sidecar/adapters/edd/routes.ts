import { dataOf, idParams } from '../../../shared/schemas.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { pageOf, pageQuery } from '../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../platform/http/route.ts';
import { deleteMapping, mappingInput, mappingView, readMappings, saveMapping } from './mappings.ts';

const resource = {
  path: '/v1/edd/products/{id}',
  access: 'products:write',
  params: idParams,
  response: dataOf(mappingView),
} as const;

export const mappingRoutes: Route[] = [
  readRoute({
    path: '/v1/edd/products',
    summary: 'List the products that old EDD ids stand for',
    access: 'products:read',
    query: pageQuery,
    response: pageOf(mappingView),
    async handle({ db }, { query: { limit, cursor = Infinity } }) {
      const remaining = [...(await readMappings(db)).values()].filter(({ item_id }) => item_id < cursor);
      const data = remaining.sort((a, b) => b.item_id - a.item_id).slice(0, limit);
      const has_more = remaining.length > limit;
      return { data, pagination: { has_more, next_cursor: has_more ? String(data.at(-1)?.item_id) : null } };
    },
  }),
  writeRoute({
    ...resource,
    method: 'PUT',
    summary: 'Say which product an old EDD id stands for',
    body: jsonBody(mappingInput),
    handle: async (change, { params, body }) => ({ data: await saveMapping(change, params.id, body) }),
  }),
  writeRoute({
    ...resource,
    method: 'DELETE',
    summary: "Forget an old EDD id's product",
    handle: async (change, { params }) => ({ data: await deleteMapping(change, params.id) }),
  }),
];
