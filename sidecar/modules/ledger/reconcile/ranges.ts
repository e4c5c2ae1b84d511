import { type RawBuilder, sql } from 'kysely';
import type { Db } from '../../../platform/database/tables.ts';

// Each comparison is one statement, so it sees one moment while the ledger goes on. The database does the adding, a
// range of ids at a time.

export type Within = (column: string) => RawBuilder<unknown>;

/** Ranges that cover every id, also one that the table has lost. */
export async function* rangesOf(
  db: Db,
  table: 'gh_journal_entries' | 'gh_wallets',
  size: number,
): AsyncGenerator<Within> {
  for (let after: string | undefined = ''; after !== undefined; ) {
    const start: string = after;
    const rest = db.selectFrom(table).select('id').where('id', '>', start).orderBy('id');
    const end: string | undefined = (
      await rest
        .limit(1)
        .offset(size - 1)
        .executeTakeFirst()
    )?.id;
    yield (column) =>
      sql`${sql.ref(column)} > ${start} ${end === undefined ? sql`` : sql`and ${sql.ref(column)} <= ${end}`}`;
    after = end;
  }
}
