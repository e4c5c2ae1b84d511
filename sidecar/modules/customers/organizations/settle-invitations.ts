import type { Change } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { record } from './record.ts';
import type { Invitation } from './tables.ts';
import { presentInvitation } from './views.ts';

export const invitationsOf = (db: Db, organizationId: number) =>
  db.selectFrom('gh_invitations').selectAll().where('organization_id', '=', organizationId);

export const findInvitation = (db: Db, id: number) =>
  db.selectFrom('gh_invitations').selectAll().where('id', '=', id).executeTakeFirst();

export async function settleInvitation(change: Change, invitation: Invitation, status: 'accepted' | 'revoked') {
  await change.db.updateTable('gh_invitations').set({ status }).where('id', '=', invitation.id).execute();
  const settled = presentInvitation(change.now, { ...invitation, status });
  await record(change, invitation.organization_id, `organization.invitation_${status}`, { invitation: settled });
  return settled;
}

/** Revokes those that are still open. */
export async function revokeInvitations(
  change: Change,
  organizationId: number,
  matching: { email: string } | { invited_by: number },
): Promise<void> {
  const open = invitationsOf(change.db, organizationId)
    .where((eb) => eb.and({ ...matching, status: 'pending' }))
    .where('expires_at', '>', change.now);
  for (const invitation of await open.execute()) await settleInvitation(change, invitation, 'revoked');
}
