import { sql } from 'kysely';
import type { Change } from '../../../platform/context.ts';
import { randomHex } from '../../../platform/crypto.ts';
import { isDatabaseOutage } from '../../../platform/database/connect.ts';
import { Refusal, safeMessage } from '../../../platform/errors.ts';

export interface Failure {
  reason: string;
  /** WordPress did not answer, which says nothing about the entitlement. */
  isOutage: boolean;
}

/** Undoes the work if it fails, and keeps the rest of the transaction. The database's own troubles fail all of it. */
export async function attempt<Result>(
  change: Change,
  work: (change: Change) => Promise<Result>,
): Promise<{ result: Result } | { failure: Failure }> {
  let isOutage = false;
  const filter: Change['filter'] = (...question) =>
    change.filter(...question).catch((error) => {
      isOutage = !(error instanceof Refusal);
      throw error;
    });

  // Attempts can nest, and a savepoint replaces one of the same name.
  const savepoint = sql.id(`attempt_${randomHex(4)}`);
  await sql`savepoint ${savepoint}`.execute(change.db);
  try {
    return { result: await work({ ...change, filter }) };
  } catch (error) {
    if (isDatabaseOutage(error)) throw error;
    // A conflict has taken the savepoint with the transaction, which is then run again.
    await sql`rollback to savepoint ${savepoint}`.execute(change.db).catch(() => Promise.reject(error));
    return { failure: { reason: safeMessage(error).slice(0, 1000), isOutage } };
  }
}
