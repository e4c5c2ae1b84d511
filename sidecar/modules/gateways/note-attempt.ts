import { sql } from 'kysely';
import type { Change } from '../../platform/context.ts';
import type { Attempt } from './tables.ts';

/**
 * For a gateway's notification, which decides nothing: it has the gateway asked at once. Gives the attempt as it was,
 * or undefined for a token that is not ours.
 */
export async function noteAttempt({ db, now }: Change, token: string, notice?: string): Promise<Attempt | undefined> {
  if (!/^[\da-f-]{36}$/.test(token)) return undefined;
  const named = db.selectFrom('gh_payment_attempts').selectAll().where('token', '=', token);
  const attempt = await named.forUpdate().executeTakeFirst();
  if (attempt?.decided_at === null) {
    const noted = { due_at: now, notes: sql<number>`notes + 1`, notice };
    await db.updateTable('gh_payment_attempts').set(noted).where('id', '=', attempt.id).execute();
  }
  return attempt;
}
