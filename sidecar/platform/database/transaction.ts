import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode } from '../errors.ts';
import type { Db } from './tables.ts';

const MAX_ATTEMPTS = 8;

// Galera reports a certification conflict as a deadlock; ER_CHECKREAD is MariaDB 11.6's snapshot conflict.
const CONFLICT_CODES = ['ER_LOCK_DEADLOCK', 'ER_CHECKREAD'];

/** Runs the work in one transaction, and again from the start if it loses a conflict. */
export async function inTransaction<Result>(db: Db, work: (transaction: Db) => Promise<Result>): Promise<Result> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await db.transaction().execute(work);
    } catch (error) {
      if (attempt === MAX_ATTEMPTS || !CONFLICT_CODES.includes(errorCode(error) ?? '')) throw error;
      await sleep(randomInt(5 * 2 ** attempt));
    }
  }
}
