import { newestFirst, pageOf, pageQuery } from '../../../platform/http/pagination.ts';
import { type Route, readRoute } from '../../../platform/http/route.ts';
import { codeParams } from '../action-route.ts';
import { subjectOf } from '../history.ts';
import type { Provisioner } from '../provisioner.ts';
import { requireEntitlement } from '../queries.ts';
import { entryView, presentEntries, selectEntries } from './entries.ts';
import { accessView, explainAccess } from './explain-access.ts';

export const timelineRoute = (provisioners: Provisioner[]): Route =>
  readRoute({
    path: '/v1/entitlements/{code}/timeline',
    summary: 'Say whether an entitlement gives access and why, with all that happened to it',
    access: 'entitlements:read',
    params: codeParams,
    query: pageQuery,
    response: pageOf(entryView).extend({ access: accessView }),
    async handle(context, { params, query }) {
      const { db } = context;
      const entitlement = await requireEntitlement(db, params.code);
      const subjects = [subjectOf(entitlement), ...(entitlement.order_ref ? [`order:${entitlement.order_ref}`] : [])];
      const faults = [];
      for (const provisioner of provisioners) {
        const told = await provisioner.explain?.(context, entitlement);
        subjects.push(...(told?.subjects ?? []));
        faults.push(...(told?.faults ?? []));
      }
      const page = await newestFirst(selectEntries(db, subjects), query, (rows) => presentEntries(db, rows));
      return { access: await explainAccess(context, entitlement, { subjects, faults }), ...page };
    },
  });
