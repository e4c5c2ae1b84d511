import type { WordPressUser } from '../../../platform/auth/scopes.ts';
import type { Change, Context } from '../../../platform/context.ts';
import { notFound, Refusal } from '../../../platform/errors.ts';
import { invitationOfToken } from './invitation-tokens.ts';
import { addMember, alreadyMember } from './members.ts';
import { settleInvitation } from './settle-invitations.ts';
import { lockOrganization, membershipsIn } from './sides.ts';
import type { Invitation, Member } from './tables.ts';
import { invitationStatus, scopesOf } from './views.ts';

const CLOSED = {
  accepted: 'This invitation has been used.',
  revoked: 'This invitation was withdrawn, or replaced by a newer one.',
  expired: 'This invitation has expired. Ask for a new one.',
};

export async function requireOpenInvitation({ db, now }: Context, token: string): Promise<Invitation> {
  const invitation = await invitationOfToken(db, token);
  if (!invitation) throw notFound('The invitation');
  const status = invitationStatus(now, invitation);
  if (status !== 'pending') throw new Refusal(410, `invitation_${status}`, CLOSED[status]);
  return invitation;
}

/** Takes both the token and an account under the invited address. */
export async function acceptInvitation(change: Change, token: string, user: WordPressUser): Promise<Member> {
  await lockOrganization(change.db, (await requireOpenInvitation(change, token)).organization_id);
  const invitation = await requireOpenInvitation(change, token);
  const { organization_id, email, role } = invitation;
  if (user.email?.toLowerCase() !== email)
    throw new Refusal(403, 'invitation_for_another', 'This invitation is for another address. Open its link instead.');
  if ((await membershipsIn(change.db, user, organization_id)).length > 0) throw alreadyMember('This account');
  await settleInvitation(change, invitation, 'accepted');
  return addMember(change, organization_id, { email, role, scopes: scopesOf(invitation), userId: user.id });
}
