import { randomUUID } from 'node:crypto';
import { sql } from 'kysely';
import type { Context } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import { inTransaction } from '../../platform/database/transaction.ts';
import { selectAttempts } from './attempts.ts';
import type { Attempt } from './tables.ts';

// A lease only saves work. Two sidecars that hold one attempt still charge once, as they share its handle.

export const RENEW_LEASES_MS = 3000;
const leaseEnd = sql<Date>`utc_timestamp(3) + interval 10 second`;

export const dueAttempts = (db: Db, now: Date) => selectAttempts(db).where('due_at', '<=', now);

/** Leases those that have been due longest, or the one with the given id. */
export function leaseAttempts({ db: pool, now }: Context, limit: number, id?: number): Promise<Attempt[]> {
  return inTransaction(pool, async (db) => {
    const free = dueAttempts(db, now).where((eb) =>
      eb('leased_until', 'is', null).or('leased_until', '<', sql<Date>`utc_timestamp(3)`),
    );
    const wanted = id === undefined ? free.orderBy('due_at').limit(limit) : free.where('id', '=', id);
    const rows = await wanted.forUpdate().skipLocked().execute();
    if (rows.length === 0) return [];
    const leased_by = randomUUID();
    const ids = rows.map((row) => row.id);
    await db
      .updateTable('gh_payment_attempts')
      .set({ leased_by, leased_until: leaseEnd })
      .where('id', 'in', ids)
      .execute();
    return rows.map((row) => ({ ...row, leased_by }));
  });
}

export async function renewLeases(db: Db, attempts: Attempt[]): Promise<void> {
  await db
    .updateTable('gh_payment_attempts')
    .set({ leased_until: leaseEnd })
    .where(
      'id',
      'in',
      attempts.map(({ id }) => id),
    )
    .where('leased_by', 'in', [...new Set(attempts.map(({ leased_by }) => leased_by))])
    .execute();
}
