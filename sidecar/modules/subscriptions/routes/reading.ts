import { z } from 'zod';
import { iso } from '../../../../shared/calendar.ts';
import { dataOf, timestamp } from '../../../../shared/schemas.ts';
import type { Context } from '../../../platform/context.ts';
import { newestFirst, pageOf, pageQuery } from '../../../platform/http/pagination.ts';
import { type Route, readRoute } from '../../../platform/http/route.ts';
import { invoiceUrl, readInvoice } from '../../billing/index.ts';
import { signedIn } from '../../customers/index.ts';
import { invoicesOfSubscription, invoiceView, presentInvoice } from '../../payments/index.ts';
import { payUrl } from '../links/urls.ts';
import { refOf } from '../model.ts';
import { readSubscription, subscriptionOf } from '../store.ts';
import { presentSubscription, subscriptionView } from '../view.ts';
import { PORTAL, type Side, subscriptionParams, subscriptionsOfUser } from './sides.ts';

const billView = invoiceView.extend({
  period_start: timestamp.nullable(),
  period_end: timestamp.nullable(),
  due_at: timestamp.nullable(),
  credits: z.array(z.object({ label: z.string(), amount: z.number() })).describe('What was taken off after tax'),
});

async function listInvoices(context: Context, ref: string, { limit, cursor = 0 }: z.infer<typeof pageQuery>) {
  const { db } = context;
  const found = await invoicesOfSubscription(db, ref)
    .where('id', '>', cursor)
    .orderBy('id')
    .limit(limit + 1)
    .execute();
  const data: Array<z.infer<typeof billView>> = [];
  for (const invoice of found.slice(0, limit)) {
    const { period_start, period_end, due_at, sheet } = await readInvoice(db, invoice.ref);
    data.push({
      ...(await presentInvoice(db, invoice)),
      ...{ period_start: iso(period_start), period_end: iso(period_end), due_at: iso(due_at) },
      ...{ credits: sheet.deductions ?? [], pdf_url: await invoiceUrl(context, invoice.ref) },
    });
  }
  const has_more = found.length > limit;
  return { data, pagination: { has_more, next_cursor: has_more ? String(data.at(-1)?.id) : null } };
}

export const readingRoutes = ({ path, access, role, admit }: Side): Route[] => [
  readRoute({
    path: `${path}/{id}`,
    summary: 'Show a subscription',
    access: access.read,
    params: subscriptionParams,
    response: subscriptionView,
    async handle(context, { params: { id }, user }) {
      await admit(context.db, user, id, 'read');
      return presentSubscription(context, await readSubscription(context.db, id), role);
    },
  }),
  readRoute({
    path: `${path}/{id}/invoices`,
    summary: "List a subscription's invoices, oldest first",
    access: access.read,
    params: subscriptionParams,
    query: pageQuery,
    response: pageOf(billView),
    async handle(context, { params: { id }, user, query }) {
      await admit(context.db, user, id, 'read');
      return listInvoices(context, refOf(await readSubscription(context.db, id)), query);
    },
  }),
  readRoute({
    path: `${path}/{id}/payment-link`,
    summary: 'Give the secret link for paying the open invoice and changing the card',
    access: access.write,
    params: subscriptionParams,
    response: dataOf(z.object({ url: z.string() })),
    async handle({ db, site }, { params: { id }, user }) {
      await admit(db, user, id, 'write');
      return { data: { url: payUrl(await site(), await readSubscription(db, id)) } };
    },
  }),
];

export const ownSubscriptionsRoute = readRoute({
  path: PORTAL.path,
  summary: "List the user's subscriptions that Gatehouse bills",
  access: PORTAL.access.read,
  query: pageQuery,
  response: pageOf(subscriptionView),
  handle: (context, { user, query }) =>
    newestFirst(subscriptionsOfUser(context.db, signedIn(user), 'read'), query, (rows) =>
      Promise.all(rows.map((row) => presentSubscription(context, subscriptionOf(row), 'customer'))),
    ),
});
