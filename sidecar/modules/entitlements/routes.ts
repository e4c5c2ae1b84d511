import { type SqlBool, sql } from 'kysely';
import { z } from 'zod';
import { policiesView } from '../../../shared/policies/index.ts';
import { dataOf, entitlementClass, recordId, requiredText } from '../../../shared/schemas.ts';
import type { Context } from '../../platform/context.ts';
import { newestFirst, pageOf, pageQuery } from '../../platform/http/pagination.ts';
import { type Route, readRoute } from '../../platform/http/route.ts';
import { policiesOf } from '../policies/index.ts';
import { answerWith, codeParams } from './action-route.ts';
import { exportEntitlement, exportView } from './export-entitlement.ts';
import { ENTITLEMENT_STATUSES, type Status } from './lifecycle.ts';
import type { Provisioner } from './provisioner.ts';
import { requireEntitlement, selectEntitlements } from './queries.ts';
import { entitlementView, presentWithResources, viewWithResources } from './view.ts';

const storeRef = (example: string) => requiredText(100).regex(/^[a-z]+:\S+$/, `must look like ${example}`);

const filters = pageQuery.extend({
  order: storeRef('woocommerce:12').optional(),
  subscription: storeRef('woocommerce:13').optional(),
  status: z.enum(ENTITLEMENT_STATUSES).optional(),
  customer_id: recordId.optional(),
  organization_id: recordId.optional(),
  billing_entity: requiredText(40).optional(),
  product_id: recordId.optional(),
  class: entitlementClass.optional(),
  provisioning: entitlementView.shape.provisioning.optional(),
});

/** `statusAt`, in SQL. */
const hasStatus = (now: Date, status: Status) => sql<SqlBool>`case
  when status = 'cancelled' then 'cancelled'
  when suspended_at is not null then 'suspended'
  when greatest(expires_at, coalesce(carried_until, expires_at)) < ${now} then 'expired'
  else 'active' end = ${status}`;

function matching({ db, now }: Context, query: z.infer<typeof filters>) {
  const { limit: _limit, cursor: _cursor, status, order, subscription, ...columns } = query;
  const wanted = Object.entries({ ...columns, order_ref: order, subscription_ref: subscription });
  const rows = selectEntitlements(db).where((eb) =>
    eb.and(Object.fromEntries(wanted.filter(([, value]) => value !== undefined))),
  );
  return status ? rows.where(hasStatus(now, status)) : rows;
}

export const readRoutes = (provisioners: Provisioner[]): Route[] => [
  readRoute({
    path: '/v1/entitlements',
    summary: 'List entitlements with what they hold',
    access: 'entitlements:read',
    query: filters,
    response: pageOf(viewWithResources(provisioners)),
    handle: (context, { query }) =>
      newestFirst(matching(context, query), query, (rows) => presentWithResources(context, provisioners, rows)),
  }),
  readRoute({
    path: '/v1/entitlements/{code}',
    summary: 'Show an entitlement with what it holds',
    access: 'entitlements:read',
    params: codeParams,
    response: dataOf(viewWithResources(provisioners)),
    handle: async (context, { params }) =>
      answerWith(context, provisioners, await requireEntitlement(context.db, params.code)),
  }),
  readRoute({
    path: '/v1/entitlements/{code}/export',
    summary: 'Export all that is kept for an entitlement',
    access: 'entitlements:read',
    params: codeParams,
    response: dataOf(exportView),
    handle: async (context, { params }) => ({
      data: await exportEntitlement(context, provisioners, await requireEntitlement(context.db, params.code)),
    }),
  }),
  readRoute({
    path: '/v1/entitlements/{code}/policies',
    summary: "Show an entitlement's policies, and where each value comes from",
    access: 'entitlements:read',
    params: codeParams,
    response: dataOf(policiesView),
    handle: async ({ db }, { params }) => ({ data: await policiesOf(db, await requireEntitlement(db, params.code)) }),
  }),
];
