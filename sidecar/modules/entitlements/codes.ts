import { sql } from 'kysely';
import { localDate } from '../../../shared/calendar.ts';
import type { EntitlementClass } from '../../../shared/schemas.ts';
import type { Change } from '../../platform/context.ts';
import { insertedId } from '../../platform/database/insert.ts';

/** Like PLG-2026040001: the class, the site's year and month, and a count that starts again each month. */
export async function reserveCodes(change: Change, ofClass: EntitlementClass, count: number): Promise<string[]> {
  const [year, month] = localDate(change.now, (await change.site()).timeZone).split('-');
  const prefix = `${ofClass}-${year}${month}`;
  const last = await insertedId(
    change.db
      .insertInto('gh_entitlement_counters')
      .values({ prefix, last_number: sql`last_insert_id(${count})` })
      .onDuplicateKeyUpdate({ last_number: sql`last_insert_id(last_number + ${count})` }),
  );
  return Array.from({ length: count }, (_, index) => prefix + String(last - count + 1 + index).padStart(4, '0'));
}
