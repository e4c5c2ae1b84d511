import { z } from 'zod';
import { dataOf, requiredText, text } from '../../../shared/schemas.ts';
import type { Change, Context } from '../../platform/context.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { type Route, writeRoute } from '../../platform/http/route.ts';
import type { Provisioner } from './provisioner.ts';
import { lockEntitlement, requireEntitlement } from './queries.ts';
import type { Entitlement } from './tables.ts';
import { presentWithResources, viewWithResources } from './view.ts';

export const codeParams = z.object({ code: requiredText(32).toUpperCase() });

export const withNote = z.strictObject({ note: text(1000).optional().describe('Shown in the timeline') });

export async function answerWith(context: Context, provisioners: Provisioner[], entitlement: Entitlement) {
  const [data] = await presentWithResources(context, provisioners, [entitlement]);
  return { data: data as NonNullable<typeof data> };
}

/** A route by which an admin does something to one entitlement, which is locked meanwhile. */
export function actionRoute<Body>(
  provisioners: Provisioner[],
  action: {
    /** Without one, the route is the entitlement's PATCH. */
    verb?: string;
    summary: string;
    /** No body is read as `{}`. */
    body?: z.ZodType<Body>;
    act(change: Change, entitlement: Entitlement, body: Body): Promise<Entitlement>;
  },
): Route {
  return writeRoute({
    method: action.verb ? 'POST' : 'PATCH',
    path: `/v1/entitlements/{code}${action.verb ? `/${action.verb}` : ''}`,
    summary: action.summary,
    access: 'entitlements:write',
    params: codeParams,
    body: action.body && jsonBody(action.body),
    response: dataOf(viewWithResources(provisioners)),
    async handle(change, { params, body }) {
      const { id } = await requireEntitlement(change.db, params.code);
      return answerWith(change, provisioners, await action.act(change, await lockEntitlement(change.db, id), body));
    },
  });
}
