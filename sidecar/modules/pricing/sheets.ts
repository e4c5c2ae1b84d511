import { sql } from 'kysely';
import { z } from 'zod';
import {
  type CouponTerms,
  type PriceTerms,
  pricedFee,
  pricedLine,
  pricedShipping,
  pricedView,
} from '../../../shared/pricing/index.ts';
import { insertAll } from '../../platform/database/bulk.ts';
import { insertedId } from '../../platform/database/insert.ts';
import type { Db } from '../../platform/database/tables.ts';
import type { Calculation } from './pricer.ts';

// A sheet is never changed. A quote, its order and the order's invoice each have their own, with their own item ids.

const identity = { id: z.number(), cloned_from: z.number().nullable().describe("The item's id on the quote or order") };

export const sheetView = pricedView.extend({
  lines: z.array(pricedLine.extend(identity)),
  fees: z.array(pricedFee.extend(identity)),
  shipping: pricedShipping.extend(identity).nullable(),
});
export type Sheet = z.infer<typeof sheetView>;

/** Everything that is charged for, in one order. */
export const itemsOf = ({ lines, fees, shipping }: Sheet) => [...lines, ...fees, ...(shipping ? [shipping] : [])];

type Stored = Pick<Calculation, 'priced'> & { terms: Pick<PriceTerms, 'coupons'> };

export async function saveSheets(db: Db, calculations: Stored[]) {
  const headings = calculations.map(
    ({ terms, priced: { lines: _lines, fees: _fees, shipping: _shipping, ...totals } }) => ({
      totals: JSON.stringify(totals),
      coupons: JSON.stringify(terms.coupons),
    }),
  );
  const ids = await insertAll(db, 'gh_price_sheets', headings);
  const rows = calculations.flatMap(({ priced: { lines, fees, shipping } }, index) => {
    const ofKind = (kind: 'line' | 'fee' | 'shipping', items: object[]) => items.map((item) => ({ kind, item }));
    return [...ofKind('line', lines), ...ofKind('fee', fees), ...ofKind('shipping', shipping ? [shipping] : [])].map(
      ({ kind, item }) => ({
        sheet_id: ids[index] as number,
        kind,
        cloned_from: null,
        item: JSON.stringify(item),
      }),
    );
  });
  const itemIds = await insertAll(db, 'gh_line_items', rows);
  let next = 0;
  const named = <Item>(item: Item) => ({
    id: itemIds[next++] as number,
    cloned_from: null,
    ...item,
  });
  return calculations.map(({ priced }, index) => {
    const { lines, fees, shipping } = priced;
    const sheet: Sheet = {
      ...priced,
      lines: lines.map(named),
      fees: fees.map(named),
      shipping: shipping && named(shipping),
    };
    return { id: ids[index] as number, sheet };
  });
}

export async function saveSheet(db: Db, calculation: Calculation): Promise<number> {
  return (await saveSheets(db, [calculation]))[0]?.id as number;
}

const storedSheet = (db: Db, id: number) =>
  db.selectFrom('gh_price_sheets').select(['totals', 'coupons']).where('id', '=', id).executeTakeFirstOrThrow();

const storedItems = (db: Db, id: number) => db.selectFrom('gh_line_items').where('sheet_id', '=', id).orderBy('id');

export async function cloneSheet(db: Db, id: number): Promise<number> {
  const cloneId = await insertedId(db.insertInto('gh_price_sheets').values(await storedSheet(db, id)));
  await db
    .insertInto('gh_line_items')
    .columns(['sheet_id', 'kind', 'cloned_from', 'item'])
    .expression(storedItems(db, id).select([sql.lit(cloneId).as('sheet_id'), 'kind', 'id', 'item']))
    .execute();
  return cloneId;
}

export async function readSheet(db: Db, id: number): Promise<Sheet> {
  const rows = await storedItems(db, id).selectAll().execute();
  const items = (kind: string) =>
    rows
      .filter((row) => row.kind === kind)
      .map((row) => ({ id: row.id, cloned_from: row.cloned_from, ...JSON.parse(row.item) }));
  const totals = JSON.parse((await storedSheet(db, id)).totals);
  return { ...totals, lines: items('line'), fees: items('fee'), shipping: items('shipping')[0] ?? null };
}

/** By sheet, for those that have one line. */
export async function onlyLinesOf(db: Db, ids: number[]): Promise<Map<number, Sheet['lines'][number]>> {
  const rows = await db
    .selectFrom('gh_line_items')
    .selectAll()
    .where('sheet_id', 'in', ids)
    .where('kind', '=', 'line')
    .execute();
  return new Map(
    rows.map(({ id, sheet_id, cloned_from, item }) => [sheet_id, { id, cloned_from, ...JSON.parse(item) }]),
  );
}

export const couponsOfSheet = async (db: Db, id: number): Promise<CouponTerms[]> =>
  JSON.parse((await storedSheet(db, id)).coupons);

export async function deleteSheet(db: Db, id: number): Promise<void> {
  await db.deleteFrom('gh_line_items').where('sheet_id', '=', id).execute();
  await db.deleteFrom('gh_price_sheets').where('id', '=', id).execute();
}
