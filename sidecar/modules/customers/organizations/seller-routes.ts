import { sql } from 'kysely';
import { z } from 'zod';
import { ROLES } from '../../../../shared/members.ts';
import { dataOf, emailAddress, idParams, requiredText } from '../../../../shared/schemas.ts';
import { likeText } from '../../../platform/database/like.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { newestFirst, pageOf, pageQuery } from '../../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { customerWithEmail, forSearch } from '../customers.ts';
import { buysFlag, grantedScopes, organizationFields } from './fields.ts';
import { addMember, setBuying } from './members.ts';
import { createOrganization, updateOrganization } from './organizations.ts';
import { selectOrganizations } from './queries.ts';
import { openForChange, openOrganization, SELLER } from './sides.ts';
import { memberView, organizationView, presentMember, presentOrganization } from './views.ts';

export const sellerRoutes: Route[] = [
  writeRoute({
    method: 'POST',
    path: '/v1/organizations',
    summary: 'Create an organization',
    access: 'customers:write',
    status: 201,
    body: jsonBody(organizationFields.extend({ owner_email: emailAddress.optional() })),
    response: dataOf(organizationView),
    async handle(change, { body: { owner_email, ...fields } }) {
      const organization = await createOrganization(change, fields);
      if (owner_email) await addMember(change, organization.id, { email: owner_email, role: 'owner', scopes: [] });
      return { data: presentOrganization(organization) };
    },
  }),
  readRoute({
    path: '/v1/organizations',
    summary: 'List organizations',
    access: 'customers:read',
    query: pageQuery.extend({
      search: requiredText(255).optional().describe('Part of the name'),
      email: emailAddress.optional().describe("A member's address"),
    }),
    response: pageOf(organizationView),
    handle({ db }, { query }) {
      let found = selectOrganizations(db);
      if (query.search) found = found.where(forSearch(sql.ref('name')), 'like', likeText(query.search, 'containing'));
      if (query.email) {
        const joined = db.selectFrom('gh_members').where('customer_id', 'in', customerWithEmail(db, query.email));
        found = found.where('id', 'in', joined.select('organization_id'));
      }
      return newestFirst(found, query, (rows) => rows.map(presentOrganization));
    },
  }),
  readRoute({
    path: '/v1/organizations/{id}',
    summary: 'Show an organization',
    access: 'customers:read',
    params: idParams,
    response: dataOf(organizationView),
    async handle(context, input) {
      const { organization } = await openOrganization(context, SELLER, input, 'membership');
      return { data: presentOrganization(organization) };
    },
  }),
  writeRoute({
    method: 'PATCH',
    path: '/v1/organizations/{id}',
    summary: "Change an organization's details",
    access: 'customers:write',
    params: idParams,
    body: jsonBody(organizationFields.partial()),
    response: dataOf(organizationView),
    async handle(change, input) {
      const { organization } = await openForChange(change, SELLER, input, 'manager');
      return { data: presentOrganization(await updateOrganization(change, organization, input.body)) };
    },
  }),
  writeRoute({
    method: 'POST',
    path: '/v1/organizations/{id}/members',
    summary: 'Add a member without an invitation',
    access: 'customers:write',
    status: 201,
    params: idParams,
    body: jsonBody(
      z.strictObject({
        email: emailAddress,
        role: z.enum(ROLES).default('member'),
        scopes: grantedScopes.default([]),
        buys_for_organization: buysFlag.optional(),
      }),
    ),
    response: dataOf(memberView),
    async handle(change, input) {
      const { organization } = await openForChange(change, SELLER, input, 'manager');
      const added = await addMember(change, organization.id, input.body);
      return { data: await presentMember(change.db, await setBuying(change, added, input.body.buys_for_organization)) };
    },
  }),
];
