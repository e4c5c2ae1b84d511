import { type SelectQueryBuilder, sql } from 'kysely';
import { z } from 'zod';
import { recordId, wholeNumber } from '../../../shared/schemas.ts';

// Strict, so that a misspelt filter is refused and does not list everything.
export const pageQuery = z.strictObject({
  limit: wholeNumber(1, 200).default(50),
  cursor: recordId.optional().describe('next_cursor of the page before'),
});

export const pageOf = <Item extends z.ZodType>(item: Item) =>
  z.object({
    data: z.array(item),
    pagination: z.object({ has_more: z.boolean(), next_cursor: z.string().nullable() }),
  });

/** Pages by a rising number, so that rows added meanwhile neither repeat nor hide any. */
export const newestBy = <Column extends string>(column: Column) =>
  async function page<Schema, Table extends keyof Schema, Row extends Record<Column, number>, Item>(
    query: SelectQueryBuilder<Schema, Table, Row>,
    { limit, cursor }: z.infer<typeof pageQuery>,
    present: (rows: Row[]) => Item[] | Promise<Item[]>,
  ) {
    const position = sql.ref<number>(column);
    const remaining = cursor ? query.where(position, '<', cursor) : query;
    const found = (await remaining
      .orderBy(position, 'desc')
      .limit(limit + 1)
      .execute()) as Row[];
    const rows = found.slice(0, limit);
    const has_more = found.length > limit;
    return {
      data: await present(rows),
      pagination: { has_more, next_cursor: has_more ? String(rows.at(-1)?.[column]) : null },
    };
  };

export const newestFirst = newestBy('id');
