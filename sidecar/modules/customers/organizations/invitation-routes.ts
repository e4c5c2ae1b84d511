import { z } from 'zod';
import { dataOf, emailAddress, idParams, recordId, requiredText, text } from '../../../../shared/schemas.ts';
import { SIGNED_IN } from '../../../platform/auth/scopes.ts';
import { notFound, Refusal } from '../../../platform/errors.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { newestFirst, pageOf, pageQuery } from '../../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../../platform/http/route.ts';
import { acceptInvitation, requireOpenInvitation } from './accept-invitation.ts';
import { grantedRole, grantedScopes } from './fields.ts';
import { invite } from './invitations.ts';
import { findOrganization } from './queries.ts';
import { findInvitation, invitationsOf, settleInvitation } from './settle-invitations.ts';
import { openForChange, openOrganization, type Side, signedIn } from './sides.ts';
import { invitationView, memberView, presentInvitation, presentMember } from './views.ts';

export const invitationRoutes = (side: Side): Route[] => [
  writeRoute({
    method: 'POST',
    path: `${side.path}/{id}/invitations`,
    summary: 'Mail an invitation, in place of any open one to that address',
    access: side.access.write,
    status: 201,
    params: idParams,
    body: jsonBody(
      z.strictObject({ email: emailAddress, role: grantedRole.default('member'), scopes: grantedScopes.default([]) }),
    ),
    response: dataOf(invitationView),
    async handle(change, input) {
      const { organization, caller } = await openForChange(change, side, input, 'manager');
      return { data: await invite(change, organization.id, caller, input.body) };
    },
  }),
  readRoute({
    path: `${side.path}/{id}/invitations`,
    summary: "List an organization's invitations",
    access: side.access.read,
    params: idParams,
    query: pageQuery,
    response: pageOf(invitationView),
    async handle(context, input) {
      const { organization } = await openOrganization(context, side, input, 'manager');
      return newestFirst(invitationsOf(context.db, organization.id), input.query, (rows) =>
        rows.map((row) => presentInvitation(context.now, row)),
      );
    },
  }),
  writeRoute({
    method: 'DELETE',
    path: `${side.path}/{id}/invitations/{invitation_id}`,
    summary: 'Revoke an invitation',
    access: side.access.write,
    params: idParams.extend({ invitation_id: recordId }),
    response: dataOf(invitationView),
    async handle(change, input) {
      const { organization } = await openForChange(change, side, input, 'manager');
      const invitation = await findInvitation(change.db, input.params.invitation_id);
      if (invitation?.organization_id !== organization.id) throw notFound(`Invitation ${input.params.invitation_id}`);
      if (invitation.status === 'accepted')
        throw new Refusal(409, 'invitation_accepted', 'It was accepted. Remove the member instead.');
      if (invitation.status === 'revoked') return { data: presentInvitation(change.now, invitation) };
      return { data: await settleInvitation(change, invitation, 'revoked') };
    },
  }),
];

// Tokens travel in bodies, since paths are logged.
const withToken = z.strictObject({ token: requiredText(200) });

export const acceptanceRoutes: Route[] = [
  writeRoute({
    method: 'POST',
    path: '/v1/me/invitations/accept',
    summary: "Accept an invitation to the signed-in user's proven address",
    access: SIGNED_IN,
    body: jsonBody(withToken),
    response: dataOf(memberView),
    handle: async (change, { body, user }) => ({
      data: await presentMember(change.db, await acceptInvitation(change, body.token, signedIn(user))),
    }),
  }),
  writeRoute({
    method: 'POST',
    path: '/v1/plugin/invitation',
    summary: "Say what an invitation's link offers",
    access: 'plugin:write',
    body: jsonBody(withToken),
    response: dataOf(invitationView.extend({ organization: z.string() })),
    async handle(change, { body }) {
      const invitation = await requireOpenInvitation(change, body.token);
      const organization = await findOrganization(change.db, invitation.organization_id);
      return { data: { ...presentInvitation(change.now, invitation), organization: organization?.name ?? '' } };
    },
  }),
  writeRoute({
    method: 'POST',
    path: '/v1/plugin/accept-invitation',
    summary: 'Accept an invitation for the account that opened its link',
    access: 'plugin:write',
    body: jsonBody(withToken.extend({ user_id: recordId, email: text(254) })),
    response: dataOf(memberView),
    handle: async (change, { body: { token, user_id: id, email } }) => ({
      data: await presentMember(change.db, await acceptInvitation(change, token, { id, email })),
    }),
  }),
];
