import type { Db } from '../../platform/database/tables.ts';

/** Makes transactions that name the same thing take turns, although it may have no row yet. */
export async function lockNames(db: Db, names: Array<string | null | undefined>): Promise<void> {
  const rows = [...new Set(names.flatMap((name) => name || []))].sort().map((name) => ({ name }));
  if (rows.length === 0) return;
  await db
    .insertInto('gh_payment_locks')
    .values(rows)
    .onDuplicateKeyUpdate((eb) => ({ name: eb.ref('name') }))
    .execute();
}
