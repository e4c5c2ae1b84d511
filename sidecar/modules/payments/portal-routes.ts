import { z } from 'zod';
import { dataOf, requiredText } from '../../../shared/schemas.ts';
import { SIGNED_IN } from '../../platform/auth/scopes.ts';
import { notFound } from '../../platform/errors.ts';
import { newestFirst, pageOf, pageQuery } from '../../platform/http/pagination.ts';
import { type Route, readRoute } from '../../platform/http/route.ts';
import { signedIn } from '../customers/index.ts';
import { ordersOfUser } from '../orders/index.ts';
import { invoicesOfUser } from './queries.ts';
import { invoiceView, orderDetails, orderView, presentInvoice, presentOrder, presentOrderDetails } from './views.ts';

const reference = requiredText(191);

// Anybody can type a known address at a checkout, which must not show them whose it is.
const ownOrder = orderView.omit({ customer_id: true });
const ownOrderDetails = ownOrder.extend({ lines: orderDetails.shape.lines });

const ORDERS = { scope: 'orders', to: 'read' } as const;

export const portalRoutes: Route[] = [
  readRoute({
    path: '/v1/me/orders',
    summary: "List the signed-in user's orders, and their organizations'",
    access: SIGNED_IN,
    query: pageQuery,
    response: pageOf(ownOrder),
    handle: ({ db }, { user, query }) =>
      newestFirst(ordersOfUser(db, signedIn(user), ORDERS).selectAll(), query, (rows) =>
        rows.map((row) => ownOrder.parse(presentOrder(row))),
      ),
  }),
  readRoute({
    path: '/v1/me/orders/{ref}',
    summary: "Show one of the signed-in user's orders",
    access: SIGNED_IN,
    params: z.object({ ref: reference }),
    response: dataOf(ownOrderDetails),
    async handle({ db }, { user, params: { ref } }) {
      const own = ordersOfUser(db, signedIn(user), ORDERS).select('id').where('ref', '=', ref);
      if (!(await own.executeTakeFirst())) throw notFound(`Order ${ref}`);
      return { data: ownOrderDetails.parse(await presentOrderDetails(db, ref)) };
    },
  }),
  readRoute({
    path: '/v1/me/invoices',
    summary: "List the invoices for the signed-in user's orders",
    access: SIGNED_IN,
    query: pageQuery.extend({ order: reference.optional() }),
    response: pageOf(invoiceView),
    handle({ db }, { user, query }) {
      const own = invoicesOfUser(db, signedIn(user));
      const invoices = query.order ? own.where('order_ref', '=', query.order) : own;
      return newestFirst(invoices, query, (rows) => Promise.all(rows.map((row) => presentInvoice(db, row))));
    },
  }),
];
