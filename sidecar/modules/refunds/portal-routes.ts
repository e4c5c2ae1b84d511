import { z } from 'zod';
import type { Need } from '../../../shared/members.ts';
import { dataOf, idParams } from '../../../shared/schemas.ts';
import { SIGNED_IN, type WordPressUser } from '../../platform/auth/scopes.ts';
import type { Db } from '../../platform/database/tables.ts';
import { notFound } from '../../platform/errors.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { newestFirst, pageOf } from '../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../platform/http/route.ts';
import { signedIn } from '../customers/index.ts';
import { codeParams } from '../entitlements/index.ts';
import { entitlementIdsOfUser, requireOwnEntitlement } from '../orders/index.ts';
import { withdrawRefund } from './decide-refund.ts';
import { refundRequest, refundsQuery } from './fields.ts';
import { searchRefunds, selectRefunds } from './queries.ts';
import { requestAsCustomer } from './request-refund.ts';
import { paymentView, presentPayments, presentRefund, refundView } from './view.ts';

const READ: Need = { scope: 'finances', to: 'read' };
const WRITE: Need = { scope: 'finances', to: 'write' };

async function requireOwnRefund(db: Db, user: WordPressUser, id: number, need: Need) {
  const own = selectRefunds(db).where('entitlement_id', 'in', entitlementIdsOfUser(db, user, need));
  const refund = await own.where('id', '=', id).executeTakeFirst();
  if (!refund) throw notFound(`Refund ${id}`);
  return refund;
}

export const portalRoutes: Route[] = [
  writeRoute({
    method: 'POST',
    path: '/v1/me/refunds',
    summary: 'Ask for a refund',
    access: SIGNED_IN,
    status: 201,
    body: jsonBody(refundRequest),
    response: dataOf(refundView),
    async handle(change, { user, body }) {
      const entitlement = await requireOwnEntitlement(change.db, signedIn(user), body.entitlement_code, WRITE);
      return { data: presentRefund(await requestAsCustomer(change, entitlement, body)) };
    },
  }),
  readRoute({
    path: '/v1/me/refunds',
    summary: "List the signed-in user's refund requests",
    access: SIGNED_IN,
    query: refundsQuery,
    response: pageOf(refundView),
    handle({ db }, { user, query }) {
      const own = searchRefunds(db, query).where(
        'entitlement_id',
        'in',
        entitlementIdsOfUser(db, signedIn(user), READ),
      );
      return newestFirst(own, query, (rows) => rows.map(presentRefund));
    },
  }),
  readRoute({
    path: '/v1/me/refunds/{id}',
    summary: "Show one of the user's refund requests",
    access: SIGNED_IN,
    params: idParams,
    response: dataOf(refundView),
    handle: async ({ db }, { user, params }) => ({
      data: presentRefund(await requireOwnRefund(db, signedIn(user), params.id, READ)),
    }),
  }),
  writeRoute({
    method: 'POST',
    path: '/v1/me/refunds/{id}/withdraw',
    summary: 'Withdraw a refund request that is pending',
    access: SIGNED_IN,
    params: idParams,
    response: dataOf(refundView),
    async handle(change, { user, params }) {
      const { id } = await requireOwnRefund(change.db, signedIn(user), params.id, WRITE);
      return { data: presentRefund(await withdrawRefund(change, id)) };
    },
  }),
  readRoute({
    path: '/v1/me/entitlements/{code}/payments',
    summary: "List the payments for one of the user's entitlements, with what can be refunded of each",
    access: SIGNED_IN,
    params: codeParams,
    response: dataOf(z.array(paymentView)),
    async handle(context, { user, params }) {
      const entitlement = await requireOwnEntitlement(context.db, signedIn(user), params.code, READ);
      return { data: await presentPayments(context, entitlement) };
    },
  }),
];
