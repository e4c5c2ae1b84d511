export const SCOPES = [
  'products:read',
  'products:write',
  'customers:read',
  'customers:write',
  'policies:read',
  'policies:write',
  'orders:read',
  'orders:write',
  'pricing:read',
  'pricing:write',
  'quotes:read',
  'quotes:write',
  'subscriptions:read',
  'subscriptions:write',
  'services:read',
  'services:write',
  'notifications:read',
  'notifications:write',
  'entitlements:read',
  'entitlements:write',
  'licenses:read',
  'licenses:write',
  'licenses:delete',
  'memberships:read',
  'memberships:write',
  'ledger:read',
  'ledger:write',
  'ledger:override',
  'operations:read',
  'operations:write',
  'plugin:write',
] as const;

export type Scope = (typeof SCOPES)[number];

export const EVERY_SCOPE = '*';

/** For routes that any WordPress user may call, and that show only what is that user's. */
export const SIGNED_IN = 'signed_in';

export interface WordPressUser {
  id: number;
  /** Only when the user has shown that it is theirs. */
  email: string | undefined;
}

export interface Principal {
  /** Who the audit log names, like `api_key:3` or `user:1`. */
  actor: string;
  scopes: readonly string[];
  user?: WordPressUser;
}

/** Whoever may write something may also read it. */
export function hasScope({ scopes }: Pick<Principal, 'scopes'>, needed: Scope): boolean {
  return [EVERY_SCOPE, needed, needed.replace(/:read$/, ':write')].some((scope) => scopes.includes(scope));
}
