import type { Change } from '../../platform/context.ts';
import { lockEntitlementsOfOrder } from './queries.ts';
import type { Entitlement } from './tables.ts';
import { updateEntitlement } from './update-entitlement.ts';

type Line = Pick<Entitlement, 'product_id' | 'variation_id' | 'quantity'> & {
  order_ref: string;
  order_line_id: number;
};

/** Ties an imported entitlement of the same order and product to its line. What it holds stays as imported. */
export async function adoptEntitlement(change: Change, line: Line): Promise<Entitlement | undefined> {
  const { order_line_id, quantity } = line;
  const untied = (await lockEntitlementsOfOrder(change.db, line.order_ref)).filter(
    (entitlement) => entitlement.order_line_id === null && entitlement.product_id === line.product_id,
  );
  const found = untied.find(({ variation_id }) => variation_id === line.variation_id) ?? untied[0];
  if (!found) return undefined;
  await change.audit('entitlement.adopted', `entitlement:${found.code}`, { order: line.order_ref });
  return updateEntitlement(change, found, { order_line_id, quantity });
}
