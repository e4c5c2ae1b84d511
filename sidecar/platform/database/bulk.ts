import { type Insertable, sql, type Updateable } from 'kysely';
import { escape as escapeValue, raw } from 'mysql2';
import type { Db, Tables } from './tables.ts';

// Rows go to the driver as one parameter, which costs far less than the query builder's node for each value. The first
// row names the columns.

const ROWS_PER_STATEMENT = 500;

const NEEDS_ESCAPE = /['\\\0]/;

/** The driver would also escape each double quote of a JSON text, and format the same date anew for each row. */
function listOf(values: unknown[], dates: Map<unknown, string>): string {
  const literalOf = (value: unknown) => {
    if (typeof value === 'string' && !NEEDS_ESCAPE.test(value)) return `'${value}'`;
    if (!(value instanceof Date)) return escapeValue(value as string, true, 'Z');
    if (!dates.has(value)) dates.set(value, escapeValue(value, true, 'Z'));
    return dates.get(value);
  };
  return values.map(literalOf).join();
}

const inChunks = <Row>(rows: Row[]) =>
  Array.from({ length: Math.ceil(rows.length / ROWS_PER_STATEMENT) }, (_, index) =>
    rows.slice(index * ROWS_PER_STATEMENT, (index + 1) * ROWS_PER_STATEMENT),
  );

function insertion<Row extends object>(table: string, rows: Row[], replacing: string[] = []) {
  const columns = Object.keys(rows[0] ?? {}) as Array<keyof Row>;
  const dates = new Map<unknown, string>();
  const values = raw(
    rows
      .map(
        (row) =>
          `(${listOf(
            columns.map((column) => row[column]),
            dates,
          )})`,
      )
      .join(),
  );
  const updates = replacing.map((column) => `${column} = values(${column})`).join();
  const ending = sql.raw(updates && `on duplicate key update ${updates}`);
  return sql`insert into ${sql.table(table)} (${sql.raw(columns.join())}) values ${values} ${ending}`;
}

/** A row that is there already takes the columns in `replacing`. Without any, it is an error. */
export async function storeAll<Table extends keyof Tables>(
  db: Db,
  table: Table,
  rows: Insertable<Tables[Table]>[],
  replacing: string[] = [],
): Promise<void> {
  for (const chunk of inChunks(rows)) await insertion(table, chunk, replacing).execute(db);
}

/** Gives the new ids. One statement's are evenly spaced, by more than 1 on a cluster. */
export async function insertAll<Table extends keyof Tables>(db: Db, table: Table, rows: Insertable<Tables[Table]>[]) {
  const ids: number[] = [];
  for (const chunk of inChunks(rows)) {
    const first = Number((await insertion(table, chunk).execute(db)).insertId);
    const spacing = sql<{ step: number }>`select @@auto_increment_increment as step`;
    const step = chunk.length > 1 ? Number((await spacing.execute(db)).rows[0]?.step) : 0;
    ids.push(...chunk.map((_row, index) => first + index * step));
  }
  return ids;
}

/** Gives each row, found by its `key`, its own values. */
export async function updateAll<Table extends keyof Tables>(
  db: Db,
  table: Table,
  rows: Updateable<Tables[Table]>[],
  key = 'id',
): Promise<void> {
  for (const chunk of inChunks(rows as Record<string, unknown>[])) {
    const valuesOf = (column: string) => chunk.map((row) => row[column]);
    const keys = valuesOf(key);
    const columns = Object.keys(chunk[0] ?? {}).filter((column) => column !== key);
    const settings = columns.map((column) => {
      const values = valuesOf(column);
      const isShared = values.every((value) => value === values[0]);
      return sql`${sql.ref(column)} = ${isShared ? values[0] : sql`elt(field(${sql.ref(key)}, ${keys}), ${raw(listOf(values, new Map()))})`}`;
    });
    await sql`update ${sql.table(table)} set ${sql.join(settings)} where ${sql.ref(key)} in (${keys})`.execute(db);
  }
}
