import { z } from 'zod';
import { dataOf, idParams, recordId } from '../../../../shared/schemas.ts';
import { invalidField } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { newestFirst, pageOf, pageQuery } from '../../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { buysFlag, grantedRole, grantedScopes, memberParams } from './fields.ts';
import { changeRights, removeMember, requireMember, setBuying, transferOwnership } from './members.ts';
import { membersOf } from './queries.ts';
import { openForChange, openOrganization, SELLER, type Side } from './sides.ts';
import { memberView, presentMember, presentMembers } from './views.ts';

const rights = z.strictObject({ role: grantedRole.optional(), scopes: grantedScopes.optional() });

/** An organization's admins cannot claim a member's purchases. That is for the member or the seller to say. */
const memberChange = (side: Side): z.ZodType<z.infer<typeof rights> & { buys_for_organization?: boolean }> =>
  side === SELLER ? rights.extend({ buys_for_organization: buysFlag.optional() }) : rights;

export const memberRoutes = (side: Side): Route[] => [
  readRoute({
    path: `${side.path}/{id}/members`,
    summary: "List an organization's members",
    access: side.access.read,
    params: idParams,
    query: pageQuery,
    response: pageOf(memberView),
    async handle(context, input) {
      const { db } = context;
      const { organization } = await openOrganization(context, side, input, { scope: 'organization', to: 'read' });
      return newestFirst(membersOf(db, organization.id), input.query, (rows) => presentMembers(db, rows));
    },
  }),
  writeRoute({
    method: 'PATCH',
    path: `${side.path}/{id}/members/{member_id}`,
    summary: "Change a member's role or scopes",
    access: side.access.write,
    params: memberParams,
    body: jsonBody(memberChange(side)),
    response: dataOf(memberView),
    async handle(change, input) {
      const { organization } = await openForChange(change, side, input, 'manager');
      const member = await requireMember(change.db, organization.id, input.params.member_id);
      const changed = await changeRights(change, member, input.body);
      const buying = await setBuying(change, changed, input.body.buys_for_organization);
      return { data: await presentMember(change.db, buying) };
    },
  }),
  writeRoute({
    method: 'DELETE',
    path: `${side.path}/{id}/members/{member_id}`,
    summary: 'Remove a member',
    access: side.access.write,
    params: memberParams,
    response: dataOf(memberView),
    async handle(change, input) {
      const { organization } = await openForChange(change, side, input, 'manager');
      const member = await requireMember(change.db, organization.id, input.params.member_id);
      await removeMember(change, member);
      return { data: await presentMember(change.db, member) };
    },
  }),
  writeRoute({
    method: 'POST',
    path: `${side.path}/{id}/transfer`,
    summary: 'Make a member the owner, and the former owner an admin',
    access: side.access.write,
    params: idParams,
    body: jsonBody(z.strictObject({ member_id: recordId })),
    response: dataOf(memberView),
    async handle(change, input) {
      const { organization } = await openForChange(change, side, input, 'owner');
      const team = membersOf(change.db, organization.id);
      const heir = await team.where('id', '=', input.body.member_id).executeTakeFirst();
      if (!heir) throw invalidField('member_id', 'is not a member of this organization');
      return { data: await presentMember(change.db, await transferOwnership(change, heir)) };
    },
  }),
];
