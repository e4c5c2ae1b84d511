import type { IncomingMessage } from 'node:http';
import type { Db } from '../database/tables.ts';
import { Refusal } from '../errors.ts';
import { apiKeyReader } from './api-keys.ts';
import { hasScope, type Principal, type Scope, SIGNED_IN } from './scopes.ts';

export type Authorize = (request: IncomingMessage, scope: Scope | typeof SIGNED_IN) => Promise<Principal>;

/** A caller is an API key, or a WordPress user whom the plugin vouches for. */
export function createAuthorizer(
  db: Db,
  forwardedUser: (request: IncomingMessage) => Principal | undefined,
): Authorize {
  const principalOfApiKey = apiKeyReader(db);
  return async (request, scope) => {
    const apiKey = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1];
    const principal = apiKey ? await principalOfApiKey(apiKey) : forwardedUser(request);
    if (!principal) {
      const message = apiKey
        ? 'The API key is unknown or revoked.'
        : 'Send an API key as "Authorization: Bearer …", or call through WordPress as a signed-in user.';
      throw new Refusal(401, 'unauthenticated', message);
    }
    if (scope === SIGNED_IN) {
      if (principal.user) return principal;
      throw new Refusal(403, 'forbidden', 'This is for a signed-in WordPress user, not for an API key.');
    }
    if (!hasScope(principal, scope)) throw new Refusal(403, 'forbidden', `This needs the scope ${scope}.`);
    return principal;
  };
}
