import { z } from 'zod';
import { timestamp } from '../../../../shared/schemas.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { notFound } from '../../../platform/errors.ts';
import { isoOf } from '../instants.ts';
import { CONFLICT_MODES, type ImportOptions } from './options.ts';
import { IMPORT_STATES, MEMBER_ACTIONS, type MemberImport, ROW_ACTIONS, type RowAction } from './tables.ts';

const PAGE = 1000;

export type Totals = Record<RowAction | 'accounts', number>;

export const noTotals = () => Object.fromEntries([...ROW_ACTIONS, 'accounts'].map((name) => [name, 0])) as Totals;

export const importView = z.object({
  id: z.number(),
  state: z.enum(IMPORT_STATES),
  failure: z.string().nullable(),
  dry_run: z.boolean(),
  mode: z.enum(CONFLICT_MODES),
  row_count: z.number(),
  rows_done: z.number(),
  totals: z.record(z.enum([...ROW_ACTIONS, 'accounts']), z.number()).describe('Rows by action, and new accounts'),
  notes: z.array(z.string()).describe('How the file was read'),
  created_at: timestamp,
});
export type ImportView = z.infer<typeof importView>;

const remarks = z.array(z.object({ line: z.number(), message: z.string() }));

export const reportView = importView.extend({
  errors: remarks,
  left_out: remarks,
  rows: z
    .array(
      z.object({
        line: z.number(),
        email: z.string(),
        plan: z.string().describe('Its slug'),
        starts_at: timestamp.nullable(),
        expires_at: timestamp.nullable(),
        action: z.enum(MEMBER_ACTIONS),
        message: z.string(),
      }),
    )
    .describe("One for each member and plan, with the file's dates"),
});

export const selectImports = (db: Db) => db.selectFrom('gh_member_imports').selectAll();

export function presentImport(row: MemberImport): ImportView {
  const { id, state, failure, row_count, rows_done } = row;
  const { dry_run, mode }: ImportOptions = JSON.parse(row.options);
  const [totals, notes] = [JSON.parse(row.totals), JSON.parse(row.notes)];
  return {
    id,
    state,
    failure,
    dry_run,
    mode,
    row_count,
    rows_done,
    totals,
    notes,
    created_at: row.created_at.toISOString(),
  };
}

export async function readImport(db: Db, id: number): Promise<ImportView> {
  const row = await selectImports(db).where('id', '=', id).executeTakeFirst();
  if (!row) throw notFound(`Import ${id}`);
  return presentImport(row);
}

/** In pages, in the file's order. */
export async function* reportRows(db: Db, id: number, actions: readonly RowAction[]) {
  const query = db
    .selectFrom('gh_member_import_rows')
    .select(['line', 'email', 'plan', 'since', 'until', 'action', 'message'])
    .where('import_id', '=', id)
    .where('action', 'in', actions)
    .orderBy('line')
    .limit(PAGE);
  for (let after: number | undefined = 0; after !== undefined; ) {
    const page = await query.where('line', '>', after).execute();
    yield page.map(({ line, email, plan, since, until, action, message }) => ({
      ...{ line, email, plan, starts_at: isoOf(since), expires_at: isoOf(until) },
      ...{ action: action as RowAction, message },
    }));
    after = page[PAGE - 1]?.line as number | undefined;
  }
}
