import { dataOf } from '../../../shared/schemas.ts';
import { SIGNED_IN, type WordPressUser } from '../../platform/auth/scopes.ts';
import type { Context } from '../../platform/context.ts';
import { notFound, Refusal } from '../../platform/errors.ts';
import { newestFirst, pageOf, pageQuery } from '../../platform/http/pagination.ts';
import { type Route, readRoute } from '../../platform/http/route.ts';
import { signedIn } from '../customers/index.ts';
import {
  codeParams,
  type Entitlement,
  exportEntitlement,
  exportView,
  type Provisioner,
  presentWithResources,
  viewWithResources,
} from '../entitlements/index.ts';
import { policiesOf } from '../policies/index.ts';
import {
  mayKnowBuyer,
  provisionersWithin,
  type Reach,
  reachOf,
  selectReachable,
  visibility,
} from './visible-entitlements.ts';

export function portalRoutes(provisioners: Provisioner[]): Route[] {
  const view = viewWithResources(provisioners);

  async function open(context: Context, user: WordPressUser | undefined) {
    const reach = await reachOf(context.db, signedIn(user), provisioners);
    const reachable = selectReachable(context.db, reach);
    return { reach, reachable, visible: reachable.where((await visibility(context)).isVisible) };
  }

  /** Resources that the user's scopes do not reach are listed as empty. */
  async function present(context: Context, reach: Reach, rows: Entitlement[]) {
    const limited = provisioners.map((provisioner): Provisioner => {
      const isReached = (id: number) => reach.get(provisioner.memberScope)?.has(id);
      const list: Provisioner['list'] = async (_context, ids) =>
        ids.some(isReached) ? provisioner.list(context, ids.filter(isReached)) : [];
      return { ...provisioner, list };
    });
    return presentWithResources(context, limited, rows);
  }

  return [
    readRoute({
      path: '/v1/me/entitlements',
      summary: "List the signed-in user's entitlements, and their organizations'",
      access: SIGNED_IN,
      query: pageQuery,
      response: pageOf(view),
      async handle(context, { user, query }) {
        const { reach, visible } = await open(context, user);
        return newestFirst(visible, query, (rows) => present(context, reach, rows));
      },
    }),
    readRoute({
      path: '/v1/me/entitlements/{code}',
      summary: "Show one of the signed-in user's entitlements",
      access: SIGNED_IN,
      params: codeParams,
      response: dataOf(view),
      async handle(context, { user, params: { code } }) {
        const { reach, visible } = await open(context, user);
        const [data] = await present(context, reach, await visible.where('code', '=', code).execute());
        if (!data) throw notFound(`Entitlement ${code}`);
        return { data };
      },
    }),
    readRoute({
      path: '/v1/me/entitlements/{code}/export',
      summary: "Export what is kept for one of the signed-in user's entitlements",
      access: SIGNED_IN,
      params: codeParams,
      response: dataOf(exportView),
      async handle(context, { user, params: { code } }) {
        const { reach, reachable } = await open(context, user);
        const entitlement = await reachable.where('code', '=', code).executeTakeFirst();
        if (!entitlement) throw notFound(`Entitlement ${code}`);
        if (!(await policiesOf(context.db, entitlement)).cancellation.offer_data_export.value)
          throw new Refusal(
            403,
            'export_not_offered',
            'An export is not offered for this. Ask the seller for your data.',
          );
        const allowed = provisionersWithin(reach, provisioners, entitlement.id);
        const exported = await exportEntitlement(context, allowed, entitlement);
        const knowsBuyer = await mayKnowBuyer(context.db, signedIn(user), reach, entitlement);
        return { data: knowsBuyer ? exported : { ...exported, customer: null } };
      },
    }),
  ];
}
