import { createHmac } from 'node:crypto';
import type { Context } from '../../platform/context.ts';
import { secretsMatch } from '../../platform/crypto.ts';
import type { Db } from '../../platform/database/tables.ts';
import { readSetting, sharedSecret } from '../../platform/settings.ts';
import type { Entitlement } from '../entitlements/index.ts';

const SECRET = 'renewal_link_secret';

async function signed(db: Db, text: string): Promise<string> {
  const secret = (await readSetting(db, SECRET)) ?? (await sharedSecret(db, SECRET));
  return `${text}.${createHmac('sha256', secret).update(text).digest('hex').slice(0, 32)}`;
}

/** Codes can be guessed, so the link is signed. It names the term that it renews, so that it is not paid twice. */
export async function renewalUrl(
  context: Context,
  { code, expires_at }: Entitlement,
  variationId?: number,
): Promise<string> {
  const token = await signed(context.db, `${code}.${expires_at?.getTime() ?? 0}`);
  const variation = variationId === undefined ? '' : `&variation_id=${variationId}`;
  return `${(await context.site()).url}/?gatehouse=renew&token=${token}${variation}`;
}

export async function readToken(db: Db, token: string): Promise<{ code: string; expiry: Date } | undefined> {
  const [code = '', expiry] = token.split('.');
  return secretsMatch(token, await signed(db, `${code}.${expiry}`))
    ? { code, expiry: new Date(Number(expiry)) }
    : undefined;
}
