import { z } from 'zod';
import { dataOf, idParams } from '../../../../shared/schemas.ts';
import { findOrganization } from '../../../modules/customers/index.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { notFound } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import type { Accounts } from '../accounts.ts';
import { accountParams } from '../webhook.ts';
import { adoptStripeCustomer, customersOf } from './customers.ts';

const customerView = z.object({ account: z.string(), customer: z.string().nullable() });

async function holderOf(db: Db, id: number): Promise<string> {
  if (!(await findOrganization(db, id))) throw notFound(`Organization ${id}`);
  return `organization:${id}`;
}

export const customerRoutes = (accounts: Accounts): Route[] => [
  readRoute({
    path: '/v1/organizations/{id}/stripe-customers',
    summary: "List an organization's customer in each Stripe account that has billed it",
    access: 'customers:read',
    params: idParams,
    response: dataOf(z.array(customerView)),
    async handle({ db }, { params }) {
      const rows = await customersOf(db, await holderOf(db, params.id));
      return { data: rows.map(({ account, customer }) => ({ account, customer })) };
    },
  }),
  writeRoute({
    method: 'PUT',
    path: '/v1/organizations/{id}/stripe-customers/{account}',
    summary: 'Name the customer that an organization already is in a Stripe account',
    access: 'customers:write',
    params: idParams.extend(accountParams.shape),
    body: jsonBody(z.strictObject({ customer: z.string().regex(/^cus_\w{1,86}$/, 'must be an id like cus_1') })),
    response: dataOf(customerView),
    async handle(change, { params, body: { customer } }) {
      const account = accounts.require(params.account).name;
      const holder = await holderOf(change.db, params.id);
      await adoptStripeCustomer(change.db, { holder, account }, customer);
      await change.audit('stripe.customer_set', holder, { account, customer });
      return { data: { account, customer } };
    },
  }),
];
