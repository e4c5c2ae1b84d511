import { sql } from 'kysely';
import { z } from 'zod';
import { dataOf, idParams, recordId } from '../../../../shared/schemas.ts';
import { notFound } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { newestFirst, pageOf, pageQuery } from '../../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { markOffersStale } from '../groups/queries.ts';
import { keyOf } from '../resource.ts';
import { PLAN_STATUSES } from '../tables.ts';
import { deletePlan } from './delete-plan.ts';
import { newPlan, planChanges, ruleInput } from './fields.ts';
import { lockPlan, selectPlans, selectRules } from './queries.ts';
import { editRules, readRule } from './rules.ts';
import { announceEdit, createPlan, duplicatePlan, updatePlan } from './save-plan.ts';
import { planView, planWithRules, presentPlans, presentRule, readPlanWithRules, ruleView } from './view.ts';

const response = dataOf(planWithRules);

export const planRoutes: Route[] = [
  readRoute({
    path: '/v1/plans',
    summary: 'List the membership plans, without their rules',
    access: 'memberships:read',
    query: pageQuery.extend({ status: z.enum(PLAN_STATUSES).optional(), slug: planChanges.shape.slug }),
    response: pageOf(planView),
    handle(context, { query }) {
      let plans = selectPlans(context.db);
      if (query.slug) plans = plans.where('slug', '=', query.slug);
      if (query.status)
        plans = plans.where(sql`if(scheduled_at <= ${context.now}, scheduled_status, status)`, '=', query.status);
      return newestFirst(plans, query, (rows) => presentPlans(context, rows));
    },
  }),
  writeRoute({
    method: 'POST',
    path: '/v1/plans',
    summary: 'Add a membership plan',
    access: 'memberships:write',
    status: 201,
    body: jsonBody(newPlan),
    response,
    handle: async (change, { body }) => ({ data: await readPlanWithRules(change, await createPlan(change, body)) }),
  }),
  readRoute({
    path: '/v1/plans/{id}',
    summary: 'Show a plan with its rules',
    access: 'memberships:read',
    params: idParams,
    response,
    handle: async (context, { params }) => ({ data: await readPlanWithRules(context, params.id) }),
  }),
  writeRoute({
    method: 'PUT',
    path: '/v1/plans/{id}',
    summary: 'Change the fields of a plan that are given',
    access: 'memberships:write',
    params: idParams,
    body: jsonBody(planChanges),
    response,
    async handle(change, { params: { id }, body }) {
      await updatePlan(change, id, body);
      await markOffersStale(change);
      return { data: await readPlanWithRules(change, id) };
    },
  }),
  writeRoute({
    method: 'DELETE',
    path: '/v1/plans/{id}',
    summary: 'Delete a plan that nobody holds',
    access: 'memberships:write',
    params: idParams,
    response: dataOf(planView),
    handle: async (change, { params }) => ({ data: await deletePlan(change, params.id) }),
  }),
  writeRoute({
    method: 'POST',
    path: '/v1/plans/{id}/duplicate',
    summary: 'Copy a plan and its rules into a draft',
    access: 'memberships:write',
    status: 201,
    params: idParams,
    response,
    handle: async (change, { params }) => ({
      data: await readPlanWithRules(change, await duplicatePlan(change, params.id)),
    }),
  }),
  writeRoute({
    method: 'POST',
    path: '/v1/plans/{id}/rules',
    summary: "Add a rule to a plan, or replace the plan's rule for that resource",
    access: 'memberships:write',
    status: 201,
    params: idParams,
    body: jsonBody(ruleInput),
    response: dataOf(ruleView),
    async handle(change, { params: { id }, body }) {
      const { timeZone } = await change.site();
      await lockPlan(change.db, id);
      const resources = await editRules(change, id, (known) => {
        const old = known.find((rule) => keyOf(rule) === keyOf(body));
        const position = old?.sort_order ?? Math.max(-1, ...known.map(({ sort_order }) => sort_order)) + 1;
        return [...known.filter((rule) => rule !== old), readRule(body, position, '', timeZone)];
      });
      await announceEdit(change, id, ['rules'], resources);
      const key = { plan_id: id, resource_type: body.resource_type, resource_id: body.resource_id };
      return {
        data: presentRule(
          await selectRules(change.db)
            .where((eb) => eb.and(key))
            .executeTakeFirstOrThrow(),
        ),
      };
    },
  }),
  writeRoute({
    method: 'DELETE',
    path: '/v1/plans/{id}/rules/{rule_id}',
    summary: 'Take a rule from a plan',
    access: 'memberships:write',
    params: idParams.extend({ rule_id: recordId }),
    response: dataOf(ruleView),
    async handle(change, { params: { id, rule_id } }) {
      await lockPlan(change.db, id);
      const rule = await selectRules(change.db).where('plan_id', '=', id).where('id', '=', rule_id).executeTakeFirst();
      if (!rule) throw notFound(`Rule ${rule_id} of plan ${id}`);
      const resources = await editRules(change, id, (known) => known.filter((other) => keyOf(other) !== keyOf(rule)));
      await announceEdit(change, id, ['rules'], resources);
      return { data: presentRule(rule) };
    },
  }),
];
