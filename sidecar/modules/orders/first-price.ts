import type { Db } from '../../platform/database/tables.ts';
import type { Entitlement } from '../entitlements/index.ts';
import { selectLinesWithOrders } from './lines.ts';
import { stateOf } from './order-state.ts';

/**
 * The first payment that shows what a term of the entitlement's variation cost. A gift, an upgrade's difference,
 * a subscription's first order, with its trial or signup fee, and a quote's joined lines do not.
 */
export async function firstPriceOf(db: Db, { id, order_line_id, variation_id }: Entitlement) {
  const lines = await selectLinesWithOrders(db)
    .selectAll('gh_order_lines')
    .select(['currency', 'paid_seen_at', 'cancelled_seen_at', 'refunded_seen_at'])
    .where((eb) => eb('continued_entitlement_id', '=', id).or('gh_order_lines.id', '=', order_line_id ?? 0))
    .where('variation_id', '=', variation_id)
    .where('parts', 'is', null)
    .orderBy('paid_at')
    .orderBy('gh_order_lines.id')
    .execute();
  const first = lines.find((line) => {
    const kinds = line.subscription_ref ? ['renewal'] : [null, 'renewal', 'switch'];
    const stands = stateOf(line) === 'paid' && !line.refunded && line.quantity > 0;
    return stands && kinds.includes(line.continues_as) && BigInt(line.total) > 0n;
  });
  return (
    first && { net: BigInt(first.total), tax: BigInt(first.tax), quantity: first.quantity, currency: first.currency }
  );
}
