import { z } from 'zod';
import { dataOf, idParams } from '../../../../shared/schemas.ts';
import { SIGNED_IN, type WordPressUser } from '../../../platform/auth/scopes.ts';
import type { Change } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { Refusal } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { newestFirst, pageOf, pageQuery } from '../../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { customersOfUser, ensureCustomer } from '../customers.ts';
import { buysFlag, organizationFields } from './fields.ts';
import { addMember, removeMember, setBuying } from './members.ts';
import { createOrganization, updateOrganization } from './organizations.ts';
import { membershipsOfUser, selectOrganizations } from './queries.ts';
import { isAllowed, membershipsIn, openForChange, openOrganization, PORTAL, signedIn } from './sides.ts';
import type { Member, Organization } from './tables.ts';
import { memberView, organizationView, presentMember, presentOrganization } from './views.ts';

const MAX_OWNED = 20;

const ownView = organizationView
  .partial({ tax_id: true, preferred_currency: true })
  .extend({ membership: memberView.nullable().describe('Null if it ended while this was being read') });

/** Every member sees the name and their own place. The rest takes the scope `organization`. */
async function presentOwn(db: Db, user: WordPressUser, organization: Organization): Promise<z.infer<typeof ownView>> {
  const { tax_id, preferred_currency, ...open } = presentOrganization(organization);
  const [member] = await membershipsIn(db, user, organization.id);
  const seesDetails = await isAllowed(db, user, organization.id, { scope: 'organization', to: 'read' });
  const membership = member ? await presentMember(db, member) : null;
  return { ...open, ...(seesDetails && { tax_id, preferred_currency }), membership };
}

const unproven = () =>
  new Refusal(403, 'email_unproven', 'Confirm your email address first, by resetting your password.');

async function found(change: Change, user: WordPressUser, fields: z.infer<typeof organizationFields>) {
  const { email } = user;
  if (!email) throw unproven();
  // This takes the customer's lock, so simultaneous calls are counted in turn.
  await ensureCustomer(change, { email });
  const owned = await membershipsOfUser(change.db, user).select('id').where('role', '=', 'owner').execute();
  if (owned.length >= MAX_OWNED)
    throw new Refusal(409, 'too_many_organizations', `One person can own ${MAX_OWNED} organizations.`);
  const organization = await createOrganization(change, fields);
  const owner = await addMember(change, organization.id, { email, role: 'owner', scopes: [], userId: user.id });
  return { organization, owner };
}

export const portalRoutes: Route[] = [
  writeRoute({
    method: 'POST',
    path: PORTAL.path,
    summary: 'Found an organization, as its owner',
    access: SIGNED_IN,
    status: 201,
    body: jsonBody(organizationFields.extend({ buys_for_organization: buysFlag.optional() })),
    response: dataOf(ownView),
    async handle(change, { user, body: { buys_for_organization, ...fields } }) {
      const { organization, owner } = await found(change, signedIn(user), fields);
      await setBuying(change, owner, buys_for_organization);
      return { data: await presentOwn(change.db, signedIn(user), organization) };
    },
  }),
  readRoute({
    path: PORTAL.path,
    summary: "List the signed-in user's organizations",
    access: SIGNED_IN,
    query: pageQuery,
    response: pageOf(ownView),
    handle({ db }, { user, query }) {
      const joined = membershipsOfUser(db, signedIn(user)).select('organization_id');
      return newestFirst(selectOrganizations(db).where('id', 'in', joined), query, async (rows) => {
        const shown = [];
        for (const row of rows) shown.push(await presentOwn(db, signedIn(user), row));
        return shown;
      });
    },
  }),
  readRoute({
    path: `${PORTAL.path}/{id}`,
    summary: "Show one of the user's organizations",
    access: SIGNED_IN,
    params: idParams,
    response: dataOf(ownView),
    async handle(context, input) {
      const { organization } = await openOrganization(context, PORTAL, input, 'membership');
      return { data: await presentOwn(context.db, signedIn(input.user), organization) };
    },
  }),
  writeRoute({
    method: 'PATCH',
    path: `${PORTAL.path}/{id}`,
    summary: "Change the details of one of the user's organizations",
    access: SIGNED_IN,
    params: idParams,
    body: jsonBody(organizationFields.partial()),
    response: dataOf(ownView),
    async handle(change, input) {
      const { organization } = await openForChange(change, PORTAL, input, { scope: 'organization', to: 'write' });
      const updated = await updateOrganization(change, organization, input.body);
      return { data: await presentOwn(change.db, signedIn(input.user), updated) };
    },
  }),
  writeRoute({
    method: 'PATCH',
    path: `${PORTAL.path}/{id}/membership`,
    summary: "Say whether the user's purchases go to this organization",
    access: SIGNED_IN,
    params: idParams,
    body: jsonBody(z.strictObject({ buys_for_organization: buysFlag })),
    response: dataOf(memberView),
    async handle(change, input) {
      const member = (await openForChange(change, PORTAL, input, 'membership')).caller as Member;
      const buys = input.body.buys_for_organization;
      // Whoever was passed an invitation's link must not be able to claim what its addressee buys.
      const asCustomer = customersOfUser(change.db, signedIn(input.user)).where('id', '=', member.customer_id);
      if (buys && !(await asCustomer.executeTakeFirst())) throw unproven();
      return { data: await presentMember(change.db, await setBuying(change, member, buys)) };
    },
  }),
  writeRoute({
    method: 'DELETE',
    path: `${PORTAL.path}/{id}/membership`,
    summary: 'Leave an organization',
    access: SIGNED_IN,
    params: idParams,
    response: dataOf(memberView),
    async handle(change, input) {
      const { organization, caller } = await openForChange(change, PORTAL, input, 'membership');
      for (const member of await membershipsIn(change.db, signedIn(input.user), organization.id))
        await removeMember(change, member);
      return { data: await presentMember(change.db, caller as Member) };
    },
  }),
];
