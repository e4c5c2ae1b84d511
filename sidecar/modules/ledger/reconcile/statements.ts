import { sql } from 'kysely';
import { z } from 'zod';
import { iso } from '../../../../shared/calendar.ts';
import { sumOf } from '../../../../shared/money.ts';
import type { Change, Context } from '../../../platform/context.ts';
import { insertedId } from '../../../platform/database/insert.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { notFound } from '../../../platform/errors.ts';
import { readAssets, requireAsset, show } from '../amounts.ts';
import { ACCOUNTS } from '../books/post.ts';
import type { Asset, Statement } from '../tables.ts';
import { timeView } from '../views.ts';
import { MAX_PROBLEMS, type Problem, problemView, type Spell, speller } from './problem.ts';

const ROWS_PER_STATEMENT = 2000;

/** Money that came in at the provider is positive. */
export interface StatementRow {
  reference: string;
  amount: bigint;
}

export const selectStatements = (db: Db) => db.selectFrom('gh_statements').selectAll();

export async function requireStatement(db: Db, id: number): Promise<Statement> {
  const statement = await selectStatements(db).where('id', '=', id).executeTakeFirst();
  if (!statement) throw notFound(`Statement ${id}`);
  return statement;
}

/** It is kept, so that every later reconciliation checks it too. */
export async function addStatement(
  change: Change,
  heading: { float: string; asset: Asset; from?: Date; to?: Date },
  rows: StatementRow[],
): Promise<Statement> {
  const { db, now } = change;
  const account = ACCOUNTS.float(heading.float);
  const dates = { starts_at: heading.from ?? null, ends_at: heading.to ?? now, created_at: now };
  const stored = { account, asset: heading.asset.code, row_count: rows.length, total: sumOf(rows), ...dates };
  const statement_id = await insertedId(db.insertInto('gh_statements').values(stored));

  const counts = new Map<string, number>();
  const numbered = rows.map((row) => {
    const key = `${row.amount} ${row.reference}`;
    const occurrence = (counts.get(key) ?? 0) + 1;
    counts.set(key, occurrence);
    return { ...row, statement_id, occurrence };
  });
  for (let start = 0; start < numbered.length; start += ROWS_PER_STATEMENT) {
    const some = numbered.slice(start, start + ROWS_PER_STATEMENT);
    await db.insertInto('gh_statement_rows').values(some).execute();
  }
  await change.audit('statement.added', `statement:${statement_id}`, { account, rows: rows.length });
  return requireStatement(db, statement_id);
}

export async function removeStatement(change: Change, { id, account }: Statement): Promise<void> {
  await change.db.deleteFrom('gh_statement_rows').where('statement_id', '=', id).execute();
  await change.db.deleteFrom('gh_statements').where('id', '=', id).execute();
  await change.audit('statement.removed', `statement:${id}`, { account });
}

/**
 * Compares by reference, over all the account's statements, so that a payment which the provider books a day later
 * is no difference. What the ledger has outside their periods is not expected in them.
 */
async function* checkFloat(db: Db, spell: Spell, { account, asset }: Pick<Statement, 'account' | 'asset'>) {
  const own = sql`select * from ${sql.table('gh_statements')} where account = ${account} and asset = ${asset}`;
  const isCovered = sql`exists (select 1 from (${own}) s
    where e.created_at <= s.ends_at and (s.starts_at is null or e.created_at >= s.starts_at))`;
  const { rows } = await sql<{ reference: string; listed: string; stated: string; booked: string }>`
    select reference, sum(listed) as listed, sum(stated) as stated, sum(booked) as booked
    from (
      select reference, 1 as listed, 0 as covered, amount as stated, 0 as booked
      from (
        select distinct r.reference, r.amount, r.occurrence
        from ${sql.table('gh_statement_rows')} r join (${own}) s on s.id = r.statement_id
      ) provider
      union all
      select coalesce(e.reference, e.reverses_id, e.id), 0, ${isCovered}, 0, -l.amount
      from ${sql.table('gh_journal_lines')} l join ${sql.table('gh_journal_entries')} e on e.id = l.entry_id
      where l.wallet_id is null and l.account = ${account} and l.asset = ${asset}
    ) sides
    group by reference having sum(stated) <> sum(booked) and sum(listed + covered) > 0
    order by reference limit ${MAX_PROBLEMS + 1}`.execute(db);

  for (const { reference, listed, stated, booked } of rows) {
    const theirs = Number(listed) ? `${spell(stated, asset)} in the statement` : 'not in the statement';
    const ours = BigInt(booked) ? `${spell(booked, asset)} in the ledger` : 'not in the ledger';
    const message = `${JSON.stringify(reference)} of ${account} is ${theirs}, and ${ours}.`;
    yield { check: 'float', subject: account, message } satisfies Problem;
  }
}

export async function* checkFloats(db: Db, spell: Spell): AsyncGenerator<Problem> {
  for (const float of await db.selectFrom('gh_statements').select(['account', 'asset']).distinct().execute()) {
    yield* checkFloat(db, spell, float);
  }
}

export const statementView = z.object({
  id: z.number(),
  account: z.string(),
  asset: z.string(),
  from: timeView.nullable(),
  to: timeView,
  rows: z.number(),
  total: z.string(),
  created_at: timeView,
});

export const presentStatement = (statement: Statement, asset: Asset): z.infer<typeof statementView> => ({
  id: statement.id,
  account: statement.account,
  asset: statement.asset,
  from: iso(statement.starts_at),
  to: statement.ends_at.toISOString(),
  rows: statement.row_count,
  total: show(statement.total, asset),
  created_at: statement.created_at.toISOString(),
});

export const checkedStatementView = statementView.extend({ ok: z.boolean(), problems: z.array(problemView) });

export async function presentChecked({ db }: Context, statement: Statement) {
  const assets = await readAssets(db);
  const problems = [];
  for await (const problem of checkFloat(db, speller(assets), statement)) problems.push(problem);
  const view = presentStatement(statement, requireAsset(assets, statement.asset));
  return { ...view, ok: problems.length === 0, problems: problems.slice(0, MAX_PROBLEMS) };
}
