import type { Db } from '../../platform/database/tables.ts';
import { entryIdOf } from './ids.ts';
import { refusal } from './refusals.ts';

export const findEntry = (db: Db, id: string) =>
  db.selectFrom('gh_journal_entries').selectAll().where('id', '=', entryIdOf(id)).executeTakeFirst();

export async function requireEntry(db: Db, id: string) {
  const entry = await findEntry(db, id);
  if (!entry) throw refusal('TRANSACTION_NOT_FOUND', `Transaction ${id} was not found.`);
  return entry;
}

export const linesOf = (db: Db, entryId: string) =>
  db.selectFrom('gh_journal_lines').selectAll().where('entry_id', '=', entryId).orderBy('id').execute();

export async function findReversal(db: Db, entryId: string): Promise<string | undefined> {
  const reversal = db.selectFrom('gh_journal_entries').select('id').where('reverses_id', '=', entryId);
  return (await reversal.executeTakeFirst())?.id;
}
