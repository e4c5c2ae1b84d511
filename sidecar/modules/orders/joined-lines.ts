import { addUp } from '../../../shared/money.ts';
import type { Db } from '../../platform/database/tables.ts';
import type { LinePart, OrderLine } from './snapshot.ts';
import { label } from './store-fields.ts';

const GROUP_PREFIX = 'group:';

/** The group whose lines a line with this id stands for. */
export const groupOfLine = (id: string) => (id.startsWith(GROUP_PREFIX) ? id.slice(GROUP_PREFIX.length) : undefined);

/** It goes by its group, and so stays the same line when one of its parts is removed. */
function joined([id, lines]: [string, [OrderLine, ...OrderLine[]]]): OrderLine {
  const [first] = lines;
  if (groupOfLine(id) === undefined) return first;
  const sum = (field: 'total' | 'tax' | 'refundedTotal') => addUp(lines.map((line) => line[field] ?? 0n));
  const products = lines.filter(({ productId }) => productId > 0);
  const [total, tax, refundedTotal] = [sum('total'), sum('tax'), sum('refundedTotal')];
  return {
    ...(products[0] ?? first),
    ...{ id, quantity: 1, total, tax, refundedTotal },
    title: label().parse(lines.map(({ title }) => title).join(', ')),
    isRefunded: lines.some(({ isRefunded }) => isRefunded) && refundedTotal >= total + tax,
    parts: products.map(({ productId, variationId, quantity }) => ({
      product_id: productId,
      variation_id: variationId,
      quantity,
    })),
  };
}

/** Makes one line, and so one entitlement, of the lines that share a group. */
export function joinLines(lines: Array<OrderLine & { group?: string }>): OrderLine[] {
  const groups = new Map<string, [OrderLine, ...OrderLine[]]>();
  for (const { group, ...line } of lines) {
    const key = group ? GROUP_PREFIX + group : line.id;
    if (!groups.get(key)?.push(line)) groups.set(key, [line]);
  }
  return [...groups].map(joined);
}

/** By line id, for those of the lines that were joined from several. */
export async function partsOfLines(db: Db, lineIds: number[]): Promise<Map<number, LinePart[]>> {
  const lines = db.selectFrom('gh_order_lines').select(['id', 'parts']).where('parts', 'is not', null);
  const rows = lineIds.length > 0 ? await lines.where('id', 'in', lineIds).execute() : [];
  return new Map(rows.map(({ id, parts }) => [id, JSON.parse(parts as string)]));
}
