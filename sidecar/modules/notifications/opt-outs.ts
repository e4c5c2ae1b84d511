import { createHmac } from 'node:crypto';
import type { Change, Context } from '../../platform/context.ts';
import { secretsMatch } from '../../platform/crypto.ts';
import { insertUnlessDuplicate } from '../../platform/database/insert.ts';
import type { Db } from '../../platform/database/tables.ts';
import { readSetting, sharedSecret } from '../../platform/settings.ts';

const SECRET = 'opt_out_secret';

export async function hasOptedOut(db: Db, customerId: number): Promise<boolean> {
  const row = await db.selectFrom('gh_opt_outs').selectAll().where('customer_id', '=', customerId).executeTakeFirst();
  return row !== undefined;
}

export async function setOptOut(change: Change, customer_id: number, isOptedOut: boolean): Promise<void> {
  const { db, now } = change;
  const isChanged = isOptedOut
    ? await insertUnlessDuplicate(db.insertInto('gh_opt_outs').values({ customer_id, created_at: now }))
    : (await db.deleteFrom('gh_opt_outs').where('customer_id', '=', customer_id).executeTakeFirst()).numDeletedRows >
      0n;
  if (isChanged) await change.audit(isOptedOut ? 'customer.opted_out' : 'customer.opted_in', `customer:${customer_id}`);
}

// It never expires, since a link in an old mail must still work, and is short enough not to be wrapped.
function tokenOf(secret: string, customerId: number): string {
  return `${customerId}-${createHmac('sha256', secret).update(String(customerId)).digest('hex').slice(0, 32)}`;
}

export async function optOutUrl({ db, site }: Context, customerId: number): Promise<string> {
  return `${(await site()).url}/?gatehouse-opt-out=${tokenOf(await sharedSecret(db, SECRET), customerId)}`;
}

export async function customerOfToken(db: Db, token: string): Promise<number | undefined> {
  const [secret, customerId] = [await readSetting(db, SECRET), Number.parseInt(token, 10)];
  return secret && secretsMatch(token, tokenOf(secret, customerId)) ? customerId : undefined;
}
