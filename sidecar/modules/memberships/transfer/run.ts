import { setTimeout as sleep } from 'node:timers/promises';
import { sql } from 'kysely';
import type { Change, DataAccess } from '../../../platform/context.ts';
import { storeAll } from '../../../platform/database/bulk.ts';
import { isDatabaseOutage } from '../../../platform/database/connect.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { safeMessage } from '../../../platform/errors.ts';
import { readSetting, settleSetting } from '../../../platform/settings.ts';
import type { Worker } from '../../../platform/work/handlers.ts';
import type { Directory } from '../directory.ts';
import { importBatch } from './import-batch.ts';
import type { ImportOptions } from './options.ts';
import { readImport, selectImports, type Totals } from './report.ts';
import type { MemberImport, StagedRow } from './tables.ts';

/** Whoever locks this setting runs the next batch. Two at once could make one account twice. */
const TURN = 'member_import_turn';

// WordPress hashes a password for each account, and must answer within 30 seconds.
const [BATCH, BATCH_WITH_ACCOUNTS] = [1000, 50];
const [ATTEMPTS, RETRY_MS, WAIT_FOR_TURN_MS] = [3, 500, 100];

export interface Importer {
  data: DataAccess;
  directory: Directory;
}

const running = (db: Db) => selectImports(db).where('state', '=', 'running');

const updateImport = (db: Db, id: number) => db.updateTable('gh_member_imports').where('id', '=', id);

/** What is done stays done. */
export async function stopImport(change: Change, id: number, failure: string | null = null): Promise<void> {
  const state = failure === null ? 'cancelled' : 'failed';
  await updateImport(change.db, id).set({ state, failure }).where('state', '=', 'running').execute();
}

async function nextRows(db: Db, { id, last_member }: MemberImport, size: number) {
  // The table's statistics are from before the file came, and would have all of it sorted for each batch.
  const { rows: [last] = [] } = await sql<{ member: string | null }>`select max(member) as member from (
    select member from ${sql.table('gh_member_import_rows')} force index (by_member)
    where import_id = ${id} and member > ${last_member} order by member limit ${size}) as batch`.execute(db);
  if (!last?.member) return [];
  const { rows } = await sql<StagedRow>`select * from ${sql.table('gh_member_import_rows')} force index (by_member)
    where import_id = ${id} and member > ${last_member} and member <= ${last.member} order by member, line`.execute(db);
  return rows;
}

async function runBatch(change: Change, directory: Directory, id: number): Promise<boolean> {
  const { db } = change;
  const turn = db.selectFrom('gh_settings').select('name').where('name', '=', TURN).forUpdate().skipLocked();
  const job = (await turn.executeTakeFirst()) && (await running(db).where('id', '=', id).executeTakeFirst());
  if (!job) return false;

  const [options, totals]: [ImportOptions, Totals] = [JSON.parse(job.options), JSON.parse(job.totals)];
  const rows = await nextRows(db, job, options.create_users && !options.dry_run ? BATCH_WITH_ACCOUNTS : BATCH);
  totals.accounts += await importBatch(change, directory, rows, options);
  for (const { action } of rows) if (action) totals[action]++;
  await storeAll(db, 'gh_member_import_rows', rows, ['since', 'until', 'action', 'message']);

  const rows_done = job.rows_done + rows.length;
  const isDone = rows.length === 0 || rows_done >= job.row_count;
  const progress = { rows_done, totals: JSON.stringify(totals), last_member: rows.at(-1)?.member };
  await updateImport(db, id)
    .set({ ...progress, ...(isDone && { state: 'done' }) })
    .execute();
  if (isDone && !options.dry_run) await change.audit('members.imported', `member_import:${id}`, totals);
  return true;
}

/** Runs one batch, or waits a moment if another process is running one. */
async function advance({ data, directory }: Importer, { id, actor }: MemberImport): Promise<void> {
  const { db } = data.read();
  if ((await readSetting(db, TURN)) === undefined) await settleSetting(db, TURN, '');
  for (let attempt = 1; ; attempt++) {
    try {
      if (!(await data.change(actor, (change) => runBatch(change, directory, id)))) await sleep(WAIT_FOR_TURN_MS);
      return;
    } catch (error) {
      if (attempt < ATTEMPTS) await sleep(RETRY_MS * attempt);
      // It goes on when the database is back.
      else if (isDatabaseOutage(error)) throw error;
      else return data.change(actor, (change) => stopImport(change, id, safeMessage(error).slice(0, 2000)));
    }
  }
}

/** Works on the import until it ends, or until `goesOn`, which is told the progress, says no. */
export async function runImport(importer: Importer, id: number, goesOn: (progress: MemberImport) => boolean) {
  const { db } = importer.data.read();
  const find = () => running(db).where('id', '=', id).executeTakeFirst();
  for (let job = await find(); job && goesOn(job); job = await find()) await advance(importer, job);
  return readImport(db, id);
}

/** Carries on with imports that nobody waits for. The least advanced goes first, so a big one holds up no small one. */
export function importWorker(importer: Importer): Worker {
  const next = () => running(importer.data.read().db).orderBy('rows_done').limit(1).executeTakeFirst();
  return {
    isDue: async () => (await next()) !== undefined,
    async runNext() {
      const job = await next();
      if (job) await advance(importer, job);
      return job !== undefined;
    },
  };
}
