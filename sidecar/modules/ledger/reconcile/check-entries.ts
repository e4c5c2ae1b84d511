import { sql } from 'kysely';
import type { Db } from '../../../platform/database/tables.ts';
import { MAX_PROBLEMS, type Problem, type Spell } from './problem.ts';
import { rangesOf } from './ranges.ts';

const ENTRIES_AT_ONCE = 10_000;

const [entries, lines] = ['gh_journal_entries', 'gh_journal_lines'].map(sql.table);

export async function* checkEntries(db: Db, spell: Spell): AsyncGenerator<Problem> {
  for await (const within of rangesOf(db, 'gh_journal_entries', ENTRIES_AT_ONCE)) {
    const orphaned = await sql<{ id: string }>`
      select distinct entry_id as id from ${lines}
      where ${within('entry_id')} and not exists (select 1 from ${entries} e where e.id = entry_id)
      limit ${MAX_PROBLEMS + 1}`.execute(db);
    for (const { id } of orphaned.rows) {
      yield { check: 'entry', subject: id, message: `Entry ${id} is not in the journal, but has lines.` };
    }

    const uneven = await sql<{ id: string; asset: string; stated: string; dr: string; cr: string }>`
      select e.id, e.asset, cast(e.amount as decimal(38)) + e.fee as stated,
        coalesce(sum(greatest(-l.amount, 0)), 0) as dr, coalesce(sum(greatest(l.amount, 0)), 0) as cr
      from ${entries} e left join ${lines} l on l.entry_id = e.id and l.asset = e.asset
      where ${within('e.id')} group by e.id having dr <> cr or dr <> stated limit ${MAX_PROBLEMS + 1}`.execute(db);
    for (const { id, asset, stated, dr, cr } of uneven.rows) {
      const sides = `debits of ${spell(dr, asset)} and credits of ${spell(cr, asset)}`;
      yield { check: 'entry', subject: id, message: `Entry ${id} is for ${spell(stated, asset)}, but has ${sides}.` };
    }
  }
}
