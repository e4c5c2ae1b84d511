import type { Selectable } from 'kysely';
import { z } from 'zod';
import { dataOf, emailAddress, idParams, timestamp } from '../../../shared/schemas.ts';
import type { Tables } from '../../platform/database/tables.ts';
import { notFound } from '../../platform/errors.ts';
import { newestFirst, pageOf, pageQuery } from '../../platform/http/pagination.ts';
import { type Route, readRoute } from '../../platform/http/route.ts';
import { findCustomer } from './customers.ts';

const customerView = z.object({
  id: z.number(),
  email: z.string(),
  first_name: z.string(),
  last_name: z.string(),
  user_id: z.number().nullable(),
  created_at: timestamp,
});

const present = (row: Selectable<Tables['gh_customers']>) => ({ ...row, created_at: row.created_at.toISOString() });

export const customerRoutes: Route[] = [
  readRoute({
    path: '/v1/customers',
    summary: 'List customers',
    access: 'customers:read',
    query: pageQuery.extend({ email: emailAddress.optional() }),
    response: pageOf(customerView),
    handle({ db }, { query }) {
      let customers = db.selectFrom('gh_customers').selectAll();
      if (query.email) customers = customers.where('email', '=', query.email);
      return newestFirst(customers, query, (rows) => rows.map(present));
    },
  }),
  readRoute({
    path: '/v1/customers/{id}',
    summary: 'Show a customer',
    access: 'customers:read',
    params: idParams,
    response: dataOf(customerView),
    async handle({ db }, { params }) {
      const customer = await findCustomer(db, params.id);
      if (!customer) throw notFound(`Customer ${params.id}`);
      return { data: present(customer) };
    },
  }),
];
