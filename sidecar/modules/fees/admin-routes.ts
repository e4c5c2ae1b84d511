import { z } from 'zod';
import { dataOf, idParams } from '../../../shared/schemas.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { newestFirst, pageOf, pageQuery } from '../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../platform/http/route.ts';
import { newRule, ruleFields } from './fields.ts';
import { createRule, deleteRule, updateRule } from './manage-rules.ts';
import { requireRule, selectRules, toRule } from './queries.ts';
import { ruleView } from './view.ts';

const PATH = '/v1/fee-rules';

const oneRule = { path: `${PATH}/{id}`, params: idParams, response: dataOf(ruleView) };

const switchRoute = (verb: string, summary: string, enabled: boolean) =>
  writeRoute({
    ...oneRule,
    method: 'POST',
    path: `${oneRule.path}/${verb}`,
    summary,
    access: 'pricing:write',
    body: jsonBody(z.strictObject({})),
    handle: async (change, { params }) => ({ data: await updateRule(change, params.id, { enabled }) }),
  });

export const adminRoutes: Route[] = [
  writeRoute({
    method: 'POST',
    path: PATH,
    summary: 'Add a fee rule',
    access: 'pricing:write',
    status: 201,
    body: jsonBody(newRule),
    response: dataOf(ruleView),
    handle: async (change, { body }) => ({ data: await createRule(change, body) }),
  }),
  readRoute({
    path: PATH,
    summary: 'List fee rules',
    access: 'pricing:read',
    query: pageQuery,
    response: pageOf(ruleView),
    handle: ({ db }, { query }) => newestFirst(selectRules(db), query, (rows) => rows.map(toRule)),
  }),
  readRoute({
    ...oneRule,
    summary: 'Show a fee rule',
    access: 'pricing:read',
    handle: async ({ db }, { params }) => ({ data: await requireRule(db, params.id) }),
  }),
  writeRoute({
    ...oneRule,
    method: 'PATCH',
    summary: 'Replace the given fields of a fee rule',
    access: 'pricing:write',
    body: jsonBody(ruleFields.partial()),
    handle: async (change, { params, body }) => ({ data: await updateRule(change, params.id, body) }),
  }),
  writeRoute({
    ...oneRule,
    method: 'DELETE',
    summary: 'Delete a fee rule',
    access: 'pricing:write',
    handle: async (change, { params }) => ({ data: await deleteRule(change, params.id) }),
  }),
  switchRoute('enable', 'Switch a fee rule on', true),
  switchRoute('disable', 'Switch a fee rule off', false),
];
