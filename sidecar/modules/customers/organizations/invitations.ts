import { daysAfter } from '../../../../shared/calendar.ts';
import type { Change } from '../../../platform/context.ts';
import { insertedId } from '../../../platform/database/insert.ts';
import { Refusal } from '../../../platform/errors.ts';
import { customerWithEmail, lockCustomer } from '../customers.ts';
import { alreadyMember, type Rights, storedScopes } from './members.ts';
import { membersOf } from './queries.ts';
import { record } from './record.ts';
import { revokeInvitations } from './settle-invitations.ts';
import type { Invitation, Member } from './tables.ts';
import { presentInvitation } from './views.ts';

export const INVITED = 'organization.invited';

const VALID_DAYS = 7;
const PER_DAY = { sender: 50, organization: 100, address: 3 };

/** Any customer can found an organization, and must not turn the store into a sender of spam. */
async function limitRate({ db, now }: Change, { organization_id, customer_id }: Member, email: string) {
  await lockCustomer(db, customer_id);
  const recent = db
    .selectFrom('gh_invitations')
    .select((eb) => eb.fn.countAll<number>().as('sent'))
    .where('created_at', '>', daysAfter(now, -1));
  const ofOrganization = recent.where('organization_id', '=', organization_id).where('invited_by', 'is not', null);
  const limits = [
    [PER_DAY.address, 'to one address', ofOrganization.where('email', '=', email)],
    [PER_DAY.sender, 'by one person', recent.where('invited_by', '=', customer_id)],
    [PER_DAY.organization, 'for one organization', ofOrganization],
  ] as const;
  for (const [most, whose, query] of limits) {
    if ((await query.executeTakeFirstOrThrow()).sent < most) continue;
    throw new Refusal(429, 'rate_limited', `At most ${most} invitations are sent ${whose} in 24 hours. Try later.`);
  }
}

/** Replaces an open invitation to the same address. `sender` is null for the seller. */
export async function invite(
  change: Change,
  organization_id: number,
  sender: Member | null,
  { email, role, scopes }: Rights & Pick<Invitation, 'email' | 'role'>,
) {
  const { db, now } = change;
  const asMember = membersOf(db, organization_id).where('customer_id', 'in', customerWithEmail(db, email));
  if (await asMember.executeTakeFirst()) throw alreadyMember(email);
  if (sender) await limitRate(change, sender, email);
  await revokeInvitations(change, organization_id, { email });

  const row = {
    organization_id,
    email,
    role,
    scopes: storedScopes({ role, scopes }),
    status: 'pending',
    invited_by: sender?.customer_id ?? null,
    expires_at: daysAfter(now, VALID_DAYS),
    created_at: now,
  } as const;
  const id = await insertedId(db.insertInto('gh_invitations').values(row));
  const invitation = presentInvitation(now, { id, ...row });
  await record(change, organization_id, INVITED, { invitation });
  return invitation;
}
