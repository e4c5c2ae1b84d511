export const ROLES = ['owner', 'admin', 'member', 'guest'] as const;
export type Role = (typeof ROLES)[number];

export const MEMBER_SCOPES = [
  'organization',
  'finances',
  'orders',
  'licenses',
  'tickets',
  'quotes',
  'contracts',
  'documents',
  'downloads',
] as const;
export type MemberScope = (typeof MEMBER_SCOPES)[number];

/** What a member must be allowed, in order to see or do something in the portal. */
export interface Need {
  scope: MemberScope;
  to: 'read' | 'write';
}

/** Those who manage the team also have every scope. */
export const managesTeam = (role: Role) => role === 'owner' || role === 'admin';
