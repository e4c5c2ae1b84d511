import { z } from 'zod';
import { dataOf, idParams } from '../../../shared/schemas.ts';
import type { Change } from '../../platform/context.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { newestFirst, pageOf } from '../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../platform/http/route.ts';
import { codeParams, requireEntitlement } from '../entitlements/index.ts';
import { amountField } from './amounts.ts';
import { approveRefund, confirmPayout, rejectRefund } from './decide-refund.ts';
import { freeText, refundRequest, refundsQuery } from './fields.ts';
import { type CodedRefund, requireRefund, searchRefunds } from './queries.ts';
import { requestAsAdmin } from './request-refund.ts';
import { adminRefundView, paymentView, presentPayments, presentToAdmin } from './view.ts';

const withNote = z.strictObject({ note: freeText.describe('The customer sees it') });

function decisionRoute<Body>(
  verb: string,
  summary: string,
  body: z.ZodType<Body>,
  decide: (change: Change, id: number, body: Body) => Promise<CodedRefund>,
): Route {
  return writeRoute({
    method: 'POST',
    path: `/v1/refunds/{id}/${verb}`,
    summary,
    access: 'orders:write',
    params: idParams,
    body: jsonBody(body),
    response: dataOf(adminRefundView),
    handle: async (change, input) => ({ data: presentToAdmin(await decide(change, input.params.id, input.body)) }),
  });
}

export const adminRoutes: Route[] = [
  writeRoute({
    method: 'POST',
    path: '/v1/refunds',
    summary: 'Enter a refund, whatever the policy says',
    access: 'orders:write',
    status: 201,
    body: jsonBody(refundRequest.extend({ approve: z.boolean().default(true).describe('False leaves it pending') })),
    response: dataOf(adminRefundView),
    async handle(change, { body }) {
      const entitlement = await requireEntitlement(change.db, body.entitlement_code);
      return { data: presentToAdmin(await requestAsAdmin(change, entitlement, body)) };
    },
  }),
  readRoute({
    path: '/v1/refunds',
    summary: 'List refund requests',
    access: 'orders:read',
    query: refundsQuery,
    response: pageOf(adminRefundView),
    handle: ({ db }, { query }) => newestFirst(searchRefunds(db, query), query, (rows) => rows.map(presentToAdmin)),
  }),
  readRoute({
    path: '/v1/refunds/{id}',
    summary: 'Show a refund request',
    access: 'orders:read',
    params: idParams,
    response: dataOf(adminRefundView),
    handle: async ({ db }, { params }) => ({ data: presentToAdmin(await requireRefund(db, params.id)) }),
  }),
  decisionRoute(
    'approve',
    'Approve a refund request, or part of it',
    withNote.extend({ amount: amountField.optional() }),
    approveRefund,
  ),
  decisionRoute('reject', 'Reject a refund request', withNote, rejectRefund),
  decisionRoute('confirm-payout', 'Say that a refund was sent by hand', z.strictObject({}), confirmPayout),
  readRoute({
    path: '/v1/entitlements/{code}/payments',
    summary: "List an entitlement's payments, with what can be refunded of each",
    access: 'orders:read',
    params: codeParams,
    response: dataOf(z.array(paymentView)),
    handle: async (context, { params }) => ({
      data: await presentPayments(context, await requireEntitlement(context.db, params.code)),
    }),
  }),
];
