import type { Selectable } from 'kysely';
import type { Db, Tables } from '../../platform/database/tables.ts';
import { notFound } from '../../platform/errors.ts';
import type { RuleFields } from './fields.ts';

export type Rule = RuleFields & { id: number; created_at: string; updated_at: string };

export const selectRules = (db: Db) => db.selectFrom('gh_fee_rules').selectAll();
type RuleQuery = ReturnType<typeof selectRules>;

export const toRule = (row: Selectable<Tables['gh_fee_rules']>): Rule => ({
  id: row.id,
  key: row.fee_key,
  ...JSON.parse(row.definition),
  enabled: row.enabled === 1,
  created_at: row.created_at.toISOString(),
  updated_at: row.updated_at.toISOString(),
});

const oldestFirst = async (query: RuleQuery) => (await query.orderBy('id').execute()).map(toRule);

export const allRules = (db: Db) => oldestFirst(selectRules(db));
export const enabledRules = (db: Db) => oldestFirst(selectRules(db).where('enabled', '=', 1));

async function only(query: RuleQuery, id: number): Promise<Rule> {
  const row = await query.where('id', '=', id).executeTakeFirst();
  if (!row) throw notFound(`Fee rule ${id}`);
  return toRule(row);
}

export const requireRule = (db: Db, id: number) => only(selectRules(db), id);
export const lockRule = (db: Db, id: number) => only(selectRules(db).forUpdate(), id);
