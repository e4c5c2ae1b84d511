import { type RawBuilder, type SqlBool, sql } from 'kysely';
import { FIELDS, LEVELS, type Level, type Settings } from '../../../shared/policies/index.ts';
import { ENTITLEMENT_CLASSES } from '../../../shared/schemas.ts';
import type { Db } from '../../platform/database/tables.ts';
import { COLUMN_OF_LEVEL, type Target } from './effective.ts';

// These are parts for a query on a table with the columns of `Governed`. Values are compared as JSON text.

type Json = RawBuilder<string | null>;

const json = (value: unknown): Json =>
  value === undefined || value === null ? sql`null` : sql`${JSON.stringify(value)}`;

function storedAt(db: Db, level: Level, field: string): Json {
  const target = level === 'global' ? sql<string>`''` : sql<string>`concat(${sql.ref(COLUMN_OF_LEVEL[level])})`;
  const value = db
    .selectFrom('gh_policy_values')
    .select('value')
    .where('level', '=', level)
    .where('field', '=', field)
    .where('target', '=', sql<string>`${target} collate utf8mb4_bin`);
  return sql`${value}`;
}

function classDefault(field: string): Json {
  const defaults = FIELDS.get(field)?.classDefaults ?? {};
  const cases = ENTITLEMENT_CLASSES.map((name) => sql`when ${name} then ${json(defaults[name])}`);
  return sql`(case ${sql.ref('class')} ${sql.join(cases, sql` `)} end)`;
}

function effective(field: string, valueAt: (level: Level) => Json): Json {
  const set = LEVELS.flatMap((level) => (level === 'class' ? [valueAt(level), classDefault(field)] : valueAt(level)));
  return sql`(coalesce(${sql.join(set)}, ${json(FIELDS.get(field)?.default)}) collate utf8mb4_bin)`;
}

export const isUnder = ({ level, id }: Target) =>
  level === 'global' ? sql<SqlBool>`true` : sql<SqlBool>`${sql.ref(COLUMN_OF_LEVEL[level])} = ${id}`;

/** Most fields are set at few levels, and each level costs a look-up for every row. */
async function storedValues(db: Db) {
  const used = await db.selectFrom('gh_policy_values').select(['field', 'level']).distinct().execute();
  return (field: string) => (level: Level) =>
    used.some((row) => row.field === field && row.level === level) ? storedAt(db, level, field) : json(null);
}

export async function effectiveColumn(db: Db, field: string): Promise<{ value: Json }> {
  return { value: effective(field, (await storedValues(db))(field)) };
}

/** Each edited field's effective value, before and after, for rows that are under the target. */
export async function effectsOf(db: Db, target: Target, edits: Settings) {
  const storedOf = await storedValues(db);
  return [...edits].map(([field, edited]) => {
    const stored = storedOf(field);
    const after = effective(field, (level) => (level === target.level ? json(edited) : stored(level)));
    return { field, before: effective(field, stored), after };
  });
}
