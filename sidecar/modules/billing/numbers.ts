import { sql } from 'kysely';
import type { Db } from '../../platform/database/tables.ts';

export const seriesOf = (billingEntity: string | null) => billingEntity ?? 'INV';

/** The row stays locked until the documents commit, so a series has no gaps. */
export async function nextNumbers(db: Db, series: string, count: number): Promise<string[]> {
  await db
    .insertInto('gh_invoice_series')
    .values({ series, last_number: count })
    .onDuplicateKeyUpdate({ last_number: sql`last_number + ${count}` })
    .execute();
  const counter = db.selectFrom('gh_invoice_series').select('last_number').where('series', '=', series);
  const first = (await counter.executeTakeFirstOrThrow()).last_number - count + 1;
  return Array.from({ length: count }, (_, index) => `${series}-${String(first + index).padStart(6, '0')}`);
}
