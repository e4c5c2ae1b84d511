import type { IncomingMessage } from 'node:http';
import { z } from 'zod';
import { EVERY_SCOPE, type Principal, SCOPES } from '../../platform/auth/scopes.ts';
import { tokenKind } from '../../platform/auth/tokens.ts';
import { systemClock } from '../../platform/clock.ts';
import { Refusal } from '../../platform/errors.ts';

const claims = z.object({
  user: z.number(),
  email: z.string().nullish(),
  capabilities: z.array(z.string()),
  method: z.string(),
  path: z.string(),
});

const SCOPE_OF_CAPABILITY = new Map<string, string>([
  ['manage_options', EVERY_SCOPE],
  ['licenses/view', 'licenses:read'],
  ['licenses/manage', 'licenses:write'],
  ['licenses/delete', 'licenses:delete'],
  ...SCOPES.map((scope) => [`gatehouse_${scope.replace(':', '_')}`, scope] as const),
]);

/** Reads the token in which the plugin vouches for a signed-in user, for this one method and path. */
export function forwardedUserReader(secret: string): (request: IncomingMessage) => Principal | undefined {
  const tokens = tokenKind({ secret, purpose: 'sidecar', lifetimeSeconds: 60, claims });
  return (request) => {
    const token = request.headers['x-gatehouse-token'];
    if (typeof token !== 'string') return undefined;
    const vouched = tokens.verify(token, systemClock.now());
    if (!vouched || vouched.method !== request.method || vouched.path !== request.url) {
      const message =
        'The token from WordPress is not valid. Check that both sides agree on the database, GATEHOUSE_SECRET and the time.';
      throw new Refusal(401, 'unauthenticated', message);
    }
    const scopes = vouched.capabilities.flatMap((capability) => SCOPE_OF_CAPABILITY.get(capability) ?? []);
    if (vouched.user === 0) return { actor: 'plugin', scopes };
    return { actor: `user:${vouched.user}`, scopes, user: { id: vouched.user, email: vouched.email || undefined } };
  };
}
