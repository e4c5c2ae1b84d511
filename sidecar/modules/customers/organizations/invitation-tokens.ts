import { createHmac } from 'node:crypto';
import { secretsMatch } from '../../../platform/crypto.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { sharedSecret } from '../../../platform/settings.ts';
import { findInvitation } from './settle-invitations.ts';
import type { Invitation } from './tables.ts';

const TOKEN = /^(\d{1,15})-[0-9a-f]{40}$/;

/** Signed when it is needed, so that no row, event or queued mail holds it. */
export async function tokenOf(db: Db, { id, email, created_at }: Invitation): Promise<string> {
  const signer = createHmac('sha256', await sharedSecret(db, 'invitation_secret'));
  return `${id}-${signer.update(`${id} ${created_at.getTime()} ${email}`).digest('hex').slice(0, 40)}`;
}

export async function invitationOfToken(db: Db, token: string): Promise<Invitation | undefined> {
  const id = TOKEN.exec(token)?.[1];
  const invitation = id === undefined ? undefined : await findInvitation(db, Number(id));
  return invitation && secretsMatch(token, await tokenOf(db, invitation)) ? invitation : undefined;
}
