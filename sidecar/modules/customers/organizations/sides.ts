import { managesTeam, type Need, ROLES } from '../../../../shared/members.ts';
import { SIGNED_IN, type WordPressUser } from '../../../platform/auth/scopes.ts';
import type { Context } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { notFound, Refusal } from '../../../platform/errors.ts';
import type { RouteInput } from '../../../platform/http/route.ts';
import { findOrganization, membershipsOfUser, organizationsOfUser, selectOrganizations } from './queries.ts';
import type { Member, Organization } from './tables.ts';

/** What a route asks of a member. */
type Requirement = Need | 'membership' | 'manager' | 'owner';

/** The seller's routes or the portal's. Both do the same things, and differ in whom they let in. */
export interface Side {
  path: string;
  access: { read: 'customers:read' | typeof SIGNED_IN; write: 'customers:write' | typeof SIGNED_IN };
  /** The caller's membership, or null for the seller. */
  admit(db: Db, user: WordPressUser | undefined, id: number, requirement: Requirement): Promise<Member | null>;
}

/** The authorizer lets no call without a user through to a portal route. */
export const signedIn = (user: WordPressUser | undefined) => user as WordPressUser;

/** A user with two addresses can be a member twice. The higher role comes first. */
export async function membershipsIn(db: Db, user: WordPressUser, organizationId: number): Promise<Member[]> {
  const held = await membershipsOfUser(db, user).selectAll().where('organization_id', '=', organizationId).execute();
  return held.sort((a, b) => ROLES.indexOf(a.role) - ROLES.indexOf(b.role));
}

export const isAllowed = async (db: Db, user: WordPressUser, organizationId: number, need: Need) =>
  (await organizationsOfUser(db, user, need).where('organization_id', '=', organizationId).execute()).length > 0;

async function objection(db: Db, user: WordPressUser, { role, organization_id }: Member, requirement: Requirement) {
  if (requirement === 'membership') return undefined;
  if (requirement === 'owner') return role === 'owner' ? undefined : 'Only the owner may do this.';
  if (requirement === 'manager') return managesTeam(role) ? undefined : 'Only the owner and admins manage the team.';
  if (await isAllowed(db, user, organization_id, requirement)) return undefined;
  return role === 'guest' && requirement.to === 'write'
    ? 'A guest may only read.'
    : `This takes the scope ${requirement.scope}. Ask an admin of the organization for it.`;
}

export const SELLER: Side = {
  path: '/v1/organizations',
  access: { read: 'customers:read', write: 'customers:write' },
  admit: async () => null,
};

export const PORTAL: Side = {
  path: '/v1/me/organizations',
  access: { read: SIGNED_IN, write: SIGNED_IN },
  async admit(db, user, id, requirement) {
    const [member] = await membershipsIn(db, signedIn(user), id);
    if (!member) throw notFound(`Organization ${id}`);
    const message = await objection(db, signedIn(user), member, requirement);
    if (message) throw new Refusal(403, 'forbidden', message);
    return member;
  },
};

type Input = Pick<RouteInput<{ id: number }>, 'params' | 'user'>;

export async function openOrganization({ db }: Context, side: Side, { params, user }: Input, requirement: Requirement) {
  const organization = await findOrganization(db, params.id);
  if (!organization) throw notFound(`Organization ${params.id}`);
  return { organization, caller: await side.admit(db, user, params.id, requirement) };
}

export const lockOrganization = (db: Db, id: number): Promise<Organization | undefined> =>
  selectOrganizations(db).where('id', '=', id).forUpdate().executeTakeFirst();

/** Rights are read under the organization's lock, so nobody acts on a role that is being taken away. */
export async function openForChange(context: Context, side: Side, input: Input, requirement: Requirement) {
  await lockOrganization(context.db, input.params.id);
  return openOrganization(context, side, input, requirement);
}
