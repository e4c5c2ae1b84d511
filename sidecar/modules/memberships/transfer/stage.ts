import { daysAfter } from '../../../../shared/calendar.ts';
import type { Change } from '../../../platform/context.ts';
import { storeAll } from '../../../platform/database/bulk.ts';
import { insertedId } from '../../../platform/database/insert.ts';
import { FOR_EVER, NEVER, secondOf } from '../instants.ts';
import { FORGET, KEPT_DAYS } from './forget.ts';
import type { Target } from './match-plans.ts';
import type { ImportOptions } from './options.ts';
import { noTotals } from './report.ts';
import type { StagedRow } from './tables.ts';

const STAGE_BATCH = 500;

export interface ImportedMember extends Pick<StagedRow, 'email' | 'login' | 'first_name' | 'last_name' | 'status'> {
  plan: Target;
  starts_at: Date | undefined;
  /** Null for never. */
  expires_at: Date | null;
  message: string;
}

export type MemberRow = { line: number } & (ImportedMember | { action: 'left_out' | 'failed'; message: string });

const NOBODY = { email: '', login: '', first_name: '', last_name: '', status: 'expired' } as const;

function stagedRow(import_id: number, now: number, row: MemberRow): StagedRow {
  const { line, message } = row;
  if ('action' in row) {
    const blank = { member: '', ...NOBODY, plan_id: 0, plan: '', since: null, until: NEVER };
    return { import_id, line, ...blank, action: row.action, message };
  }
  const { email, login, first_name, last_name, status, plan, starts_at, expires_at } = row;
  const until = expires_at ? secondOf(expires_at) : FOR_EVER;
  const isFormer = status === 'expired' || status === 'revoked';
  return {
    ...{ import_id, line, member: email || login.toLowerCase(), email, login, first_name, last_name },
    plan_id: plan.id,
    plan: plan.slug,
    status,
    since: starts_at ? secondOf(starts_at) : null,
    // It is over, but the file does not say since when.
    until: isFormer && until >= now ? NEVER : until,
    action: null,
    message,
  };
}

/** Keeps a whole file for `advanceImport`, and gives the import's id. It changes no member. */
export async function stageImport(
  change: Change,
  options: ImportOptions,
  notes: string[],
  rows: AsyncIterable<MemberRow>,
): Promise<number> {
  const { db, now, actor } = change;
  const totals = noTotals();
  const id = await insertedId(
    db.insertInto('gh_member_imports').values({
      ...{ state: 'running', actor, options: JSON.stringify(options), notes: JSON.stringify(notes), totals: '' },
      ...{ row_count: 0, rows_done: 0, last_member: '', created_at: now },
    }),
  );
  const batch: StagedRow[] = [];
  let row_count = 0;
  for await (const row of rows) {
    row_count++;
    if ('action' in row) totals[row.action]++;
    if (batch.push(stagedRow(id, secondOf(now), row)) === STAGE_BATCH)
      await storeAll(db, 'gh_member_import_rows', batch.splice(0));
  }
  await storeAll(db, 'gh_member_import_rows', batch);
  await db
    .updateTable('gh_member_imports')
    .set({ row_count, rows_done: totals.failed + totals.left_out, totals: JSON.stringify(totals) })
    .where('id', '=', id)
    .execute();
  if (!options.dry_run) await change.audit('members.import_begun', `member_import:${id}`, { ...options, row_count });
  await change.schedule(FORGET, { id }, daysAfter(now, KEPT_DAYS));
  return id;
}
