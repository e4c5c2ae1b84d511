import { type MemberScope, managesTeam, type Role } from '../../../../shared/members.ts';
import type { Change } from '../../../platform/context.ts';
import { insertedId } from '../../../platform/database/insert.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { invalidField, notFound, Refusal } from '../../../platform/errors.ts';
import { ensureCustomer, lockCustomer } from '../customers.ts';
import { BUYING_SCOPES, membersOf } from './queries.ts';
import { record } from './record.ts';
import { revokeInvitations } from './settle-invitations.ts';
import type { Member } from './tables.ts';
import { presentMember, scopesOf } from './views.ts';

// The caller of each change holds the organization's lock.

export interface Rights {
  role: Role;
  scopes: MemberScope[];
}

/** Nothing is stored for an admin, so that one who is demoted keeps only what is granted then. */
export const storedScopes = ({ role, scopes }: Rights) => (managesTeam(role) ? '' : [...new Set(scopes)].join(','));

const mayBuy = (member: Member) =>
  member.role !== 'guest' && BUYING_SCOPES.every((scope) => scopesOf(member).includes(scope));

const ownerStays = () =>
  new Refusal(409, 'owner_must_transfer', 'The owner keeps that role until it is transferred to another member.');

const recordMember = async (change: Change, type: string, member: Member) =>
  record(change, member.organization_id, type, { member: await presentMember(change.db, member) });

export async function requireMember(db: Db, organizationId: number, id: number): Promise<Member> {
  const member = await membersOf(db, organizationId).where('id', '=', id).executeTakeFirst();
  if (!member) throw notFound(`Member ${id}`);
  return member;
}

async function update(change: Change, member: Member, fields: Partial<Member>): Promise<Member> {
  await change.db.updateTable('gh_members').set(fields).where('id', '=', member.id).execute();
  await recordMember(change, 'organization.member_changed', { ...member, ...fields });
  return { ...member, ...fields };
}

export const alreadyMember = (email: string) => new Refusal(409, 'already_member', `${email} is a member already.`);

export async function addMember(
  change: Change,
  organization_id: number,
  { email, userId, ...rights }: Rights & { email: string; userId?: number },
): Promise<Member> {
  const { db, now } = change;
  const customer_id = await ensureCustomer(change, { email });
  const team = membersOf(db, organization_id);
  if (await team.where('customer_id', '=', customer_id).executeTakeFirst()) throw alreadyMember(email);
  if (rights.role === 'owner' && (await team.where('role', '=', 'owner').executeTakeFirst()))
    throw new Refusal(409, 'owner_exists', 'The organization has an owner. Add a member, then transfer it to them.');

  const row = { organization_id, customer_id, role: rights.role, scopes: storedScopes(rights), created_at: now };
  const id = await insertedId(db.insertInto('gh_members').values({ ...row, user_id: userId }));
  const member = await requireMember(db, organization_id, id);
  // An old link must not bring them back after a removal.
  await revokeInvitations(change, organization_id, { email });
  await recordMember(change, 'organization.member_added', member);
  return member;
}

export async function changeRights(change: Change, member: Member, wanted: Partial<Rights>): Promise<Member> {
  if (wanted.role === undefined && wanted.scopes === undefined) return member;
  if (member.role === 'owner') throw ownerStays();
  const { role = member.role, scopes = managesTeam(member.role) ? [] : scopesOf(member) } = wanted;
  const rights = { role, scopes: storedScopes({ role, scopes }) };
  if (!managesTeam(role)) await revokeInvitations(change, member.organization_id, { invited_by: member.customer_id });
  const buys_since = mayBuy({ ...member, ...rights }) ? member.buys_since : null;
  return update(change, member, { ...rights, buys_since });
}

/** A customer buys for one organization at a time. */
export async function setBuying(change: Change, member: Member, buys: boolean | undefined): Promise<Member> {
  if (buys === undefined || buys === (member.buys_since !== null)) return member;
  if (!buys) return update(change, member, { buys_since: null });
  if (!mayBuy(member))
    throw invalidField('buys_for_organization', 'takes the scopes orders and licenses, and a role other than guest');
  await lockCustomer(change.db, member.customer_id);
  const memberships = change.db.selectFrom('gh_members').selectAll().where('customer_id', '=', member.customer_id);
  for (const other of await memberships.where('buys_since', 'is not', null).execute())
    await update(change, other, { buys_since: null });
  // Stores time their orders to the second.
  return update(change, member, { buys_since: new Date(change.now.getTime() - change.now.getUTCMilliseconds()) });
}

/** The invitations that they sent go with them, or they could come back under another address. */
export async function removeMember(change: Change, member: Member): Promise<void> {
  if (member.role === 'owner') throw ownerStays();
  await change.db.deleteFrom('gh_members').where('id', '=', member.id).execute();
  await revokeInvitations(change, member.organization_id, { invited_by: member.customer_id });
  await recordMember(change, 'organization.member_removed', member);
}

/** The former owner becomes an admin. */
export async function transferOwnership(change: Change, heir: Member): Promise<Member> {
  if (heir.role === 'owner') return heir;
  const former = await membersOf(change.db, heir.organization_id).where('role', '=', 'owner').executeTakeFirst();
  if (former) await update(change, former, { role: 'admin' });
  const owner = await update(change, heir, { role: 'owner', scopes: '' });
  await recordMember(change, 'organization.transferred', owner);
  return owner;
}
