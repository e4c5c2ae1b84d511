import { z } from 'zod';
import { MEMBER_SCOPES, type MemberScope, managesTeam, ROLES, type Role } from '../../../../shared/members.ts';
import { timestamp } from '../../../../shared/schemas.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { findCustomers } from '../import-customers.ts';
import type { Invitation, Member, Organization } from './tables.ts';

const rights = { role: z.enum(ROLES), scopes: z.array(z.enum(MEMBER_SCOPES)) };

export const scopesOf = ({ role, scopes }: { role: Role; scopes: string }): MemberScope[] =>
  MEMBER_SCOPES.filter((scope) => managesTeam(role) || scopes.split(',').includes(scope));

export const organizationView = z.object({
  id: z.number(),
  name: z.string(),
  tax_id: z.string().nullable(),
  preferred_currency: z.string().nullable(),
  created_at: timestamp,
});

export const presentOrganization = (row: Organization) => ({ ...row, created_at: row.created_at.toISOString() });

export const memberView = z.object({
  id: z.number(),
  organization_id: z.number(),
  customer_id: z.number(),
  email: z.string(),
  name: z.string(),
  ...rights,
  buys_for_organization: z.boolean(),
  created_at: timestamp,
});
type MemberView = z.infer<typeof memberView>;

export async function presentMembers(db: Db, members: Member[]): Promise<MemberView[]> {
  const customerIds = members.map((member) => member.customer_id);
  const customers = await findCustomers(db, customerIds);
  return members.map((member) => {
    const { email = '', first_name = '', last_name = '' } = customers.get(member.customer_id) ?? {};
    return {
      id: member.id,
      organization_id: member.organization_id,
      customer_id: member.customer_id,
      email,
      name: `${first_name} ${last_name}`.trim(),
      role: member.role,
      scopes: scopesOf(member),
      buys_for_organization: member.buys_since !== null,
      created_at: member.created_at.toISOString(),
    };
  });
}

export const presentMember = async (db: Db, member: Member) => (await presentMembers(db, [member]))[0] as MemberView;

export const invitationView = z.object({
  id: z.number(),
  organization_id: z.number(),
  email: z.string(),
  ...rights,
  status: z.enum(['pending', 'accepted', 'revoked', 'expired']),
  expires_at: timestamp,
  created_at: timestamp,
});

export const invitationStatus = (now: Date, { status, expires_at }: Invitation) =>
  status === 'pending' && expires_at <= now ? 'expired' : status;

export const presentInvitation = (now: Date, invitation: Invitation): z.infer<typeof invitationView> => ({
  id: invitation.id,
  organization_id: invitation.organization_id,
  email: invitation.email,
  role: invitation.role,
  scopes: scopesOf(invitation),
  status: invitationStatus(now, invitation),
  expires_at: invitation.expires_at.toISOString(),
  created_at: invitation.created_at.toISOString(),
});
