import { z } from 'zod';
import { dataOf, recordId, requiredText } from '../../../shared/schemas.ts';
import type { Db } from '../../platform/database/tables.ts';
import { notFound } from '../../platform/errors.ts';
import { newestFirst, pageOf, pageQuery } from '../../platform/http/pagination.ts';
import { type Route, readRoute } from '../../platform/http/route.ts';
import { selectOrders } from '../orders/index.ts';
import { disputesOver, selectDisputes } from './queries.ts';
import { DISPUTE_STATES } from './tables.ts';
import {
  disputeView,
  invoiceView,
  orderDetails,
  orderView,
  presentDispute,
  presentInvoice,
  presentOrder,
  presentOrderDetails,
} from './views.ts';

const reference = requiredText(191);
const taggedQuery = pageQuery.extend({ billing_entity: requiredText(40).optional() });

const given = (filters: object) =>
  Object.fromEntries(Object.entries(filters).filter(([, value]) => value !== undefined));

const selectInvoices = (db: Db) => db.selectFrom('gh_invoices').selectAll();

function showRoute<View extends z.ZodType>(
  noun: string,
  view: View,
  find: (db: Db, ref: string) => Promise<z.infer<View> | undefined>,
) {
  return readRoute({
    path: `/v1/${noun.toLowerCase()}s/{ref}`,
    summary: `Show one ${noun.toLowerCase()}`,
    access: 'orders:read',
    params: z.object({ ref: reference }),
    response: dataOf<z.ZodType>(view),
    async handle({ db }, { params }) {
      const data = await find(db, params.ref);
      if (!data) throw notFound(`${noun} ${params.ref}`);
      return { data };
    },
  });
}

export const paymentRoutes: Route[] = [
  readRoute({
    path: '/v1/orders',
    summary: 'List orders, from every store and gateway',
    access: 'orders:read',
    query: taggedQuery.extend({ customer_id: recordId.optional(), organization_id: recordId.optional() }),
    response: pageOf(orderView),
    handle({ db }, { query }) {
      const { billing_entity, customer_id, organization_id } = query;
      const orders = selectOrders(db).where((eb) => eb.and(given({ billing_entity, customer_id, organization_id })));
      return newestFirst(orders, query, (rows) => rows.map(presentOrder));
    },
  }),
  showRoute('Order', orderDetails, presentOrderDetails),
  readRoute({
    path: '/v1/invoices',
    summary: "List our own invoices and gateways'",
    access: 'orders:read',
    query: taggedQuery.extend({ order: reference.optional(), subscription: reference.optional() }),
    response: pageOf(invoiceView),
    handle({ db }, { query }) {
      const { billing_entity, order: order_ref, subscription: subscription_ref } = query;
      const invoices = selectInvoices(db).where((eb) => eb.and(given({ billing_entity, order_ref, subscription_ref })));
      return newestFirst(invoices, query, (rows) => Promise.all(rows.map((row) => presentInvoice(db, row))));
    },
  }),
  showRoute('Invoice', invoiceView, async (db, ref) => {
    const invoice = await selectInvoices(db).where('ref', '=', ref).executeTakeFirst();
    return invoice && presentInvoice(db, invoice);
  }),
  readRoute({
    path: '/v1/disputes',
    summary: 'List disputes',
    access: 'orders:read',
    query: taggedQuery.extend({ order: reference.optional(), status: z.enum(DISPUTE_STATES).optional() }),
    response: pageOf(disputeView),
    async handle({ db }, { query }) {
      const { billing_entity, order, status: state } = query;
      const tagged = selectDisputes(db).where((eb) => eb.and(given({ billing_entity, state })));
      const disputes = order ? tagged.where(await disputesOver(db, order)) : tagged;
      return newestFirst(disputes, query, (rows) => rows.map(presentDispute));
    },
  }),
  showRoute('Dispute', disputeView, async (db, ref) => {
    const dispute = await selectDisputes(db).where('ref', '=', ref).executeTakeFirst();
    return dispute && presentDispute(dispute);
  }),
];
