import { createSecretKey } from 'node:crypto';
import jwt from 'jsonwebtoken';
import type { z } from 'zod';

const seconds = (instant: Date) => Math.floor(instant.getTime() / 1000);

export interface TokenKind<Claims> {
  sign(claims: Claims, now: Date): string;
  /** Undefined when the token is malformed, forged, expired or made for another purpose. */
  verify(token: string, now: Date): Claims | undefined;
}

/** Signed tokens for one purpose. The purpose is the JWT's audience, so no token works in another's place. */
export function tokenKind<Claims extends object>(options: {
  secret: string;
  purpose: string;
  lifetimeSeconds: number;
  claims: z.ZodType<Claims>;
}): TokenKind<Claims> {
  const key = createSecretKey(Buffer.from(options.secret));
  const audience = options.purpose;
  return {
    sign: (claims, now) =>
      jwt.sign({ ...claims, exp: seconds(now) + options.lifetimeSeconds }, key, { audience, noTimestamp: true }),
    verify(token, now) {
      try {
        const payload = jwt.verify(token, key, { algorithms: ['HS256'], audience, clockTimestamp: seconds(now) });
        return typeof payload === 'object' && payload.exp ? options.claims.parse(payload) : undefined;
      } catch {
        return undefined;
      }
    },
  };
}
