import type { Db } from '../../../platform/database/tables.ts';
import type { Entitlement } from '../tables.ts';
import type { Progress } from './tables.ts';

export const NO_FAILURES = { outages: 0, failures: 0, last_error: null, retry_at: null };

const UNTOUCHED: Progress = {
  admin_verdict: null,
  customer_verdict: null,
  is_classified: 0,
  keeps_date: 0,
  ...NO_FAILURES,
};

export async function progressOf(db: Db, { id }: Entitlement): Promise<Progress> {
  const row = await db.selectFrom('gh_provisionings').selectAll().where('entitlement_id', '=', id).executeTakeFirst();
  return row ?? UNTOUCHED;
}

/** The caller holds the entitlement's lock. */
export async function saveProgress(db: Db, { id }: Entitlement, fields: Partial<Progress>): Promise<void> {
  await db
    .insertInto('gh_provisionings')
    .values({ ...UNTOUCHED, ...fields, entitlement_id: id })
    .onDuplicateKeyUpdate(fields)
    .execute();
}
