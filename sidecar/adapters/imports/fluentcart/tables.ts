import type { Db } from '../../../platform/database/tables.ts';
import { errorCode } from '../../../platform/errors.ts';

/** Columns differ between FluentCart's versions, so any of them may be absent. */
export type Row = Record<string, unknown>;

type TableName =
  | 'wp_posts'
  | 'wp_usermeta'
  | `wp_fct_${'licenses' | 'license_activations' | 'license_sites' | 'customers'}`
  | `wp_fct_product_${'meta' | 'variations' | 'downloads'}`;

/** The only way to FluentCart's tables, and it can only read. */
export const selectFrom = (db: Db, table: TableName) =>
  db.withTables<{ wp_posts: Row }>().selectFrom(table as 'wp_posts');

/** In order of id. An absent table has no rows. */
export async function rowsWhere(db: Db, table: TableName, column: string, values: unknown[]): Promise<Row[]> {
  if (values.length === 0) return [];
  try {
    return await selectFrom(db, table)
      .selectAll()
      .where(column, 'in', [...new Set(values)])
      .orderBy(table === 'wp_usermeta' ? 'umeta_id' : 'id')
      .execute();
  } catch (error) {
    if (errorCode(error) === 'ER_NO_SUCH_TABLE') return [];
    throw error;
  }
}

export const textOf = (value: unknown) =>
  typeof value === 'string' || typeof value === 'number' ? String(value).trim() : '';

/** FluentCart writes a missing id as null or 0. */
export const idOf = (value: unknown) => (/^[1-9]\d{0,14}$/.test(textOf(value)) ? Number(value) : undefined);

/** Undefined also for MySQL's zero date. */
export const dateOf = (value: unknown) => (value instanceof Date && value.getTime() > 0 ? value : undefined);
