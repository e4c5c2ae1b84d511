import type { Change } from '../../platform/context.ts';
import { updateAll } from '../../platform/database/bulk.ts';
import type { Db } from '../../platform/database/tables.ts';
import type { RoutineRenewal } from '../entitlements/index.ts';
import { recordRenewals, selectOrders, stateOf } from '../orders/index.ts';
import { onlyLinesOf } from '../pricing/index.ts';
import { markInvoicesPaid } from './invoices.ts';
import { ownIdOf } from './own-order.ts';
import { orderLineOf } from './report-order.ts';

/** The ids of those that are unpaid, by reference. */
export async function lockUnpaidOrders(db: Db, refs: string[]): Promise<Map<string, number>> {
  const orders = await selectOrders(db).where('ref', 'in', refs).forUpdate().execute();
  return new Map(orders.filter((order) => stateOf(order) === 'unpaid').map(({ ref, id }) => [ref, id]));
}

/** `payOrder` for many routine renewals. `extend` gets their lines' ids, and sees to their entitlements. */
export async function payRenewals(
  change: Change,
  renewals: Array<RoutineRenewal & { orderId: number; paidBy: string | undefined }>,
  extend: (lineIds: number[]) => Promise<void>,
): Promise<void> {
  const { db, now } = change;
  const ids = renewals.map(({ orderRef }) => ownIdOf(orderRef));
  const rows = await db
    .selectFrom('gh_own_orders')
    .select(['id', 'sheet_id', 'plan', 'revision'])
    .where('id', 'in', ids)
    .execute();
  const stored = new Map(rows.map((row) => [row.id, row]));
  const lines = await onlyLinesOf(
    db,
    rows.map(({ sheet_id }) => sheet_id),
  );
  const paid = renewals.map((renewal) => {
    const own = stored.get(ownIdOf(renewal.orderRef));
    const line = own && lines.get(own.sheet_id);
    if (!own || !line) throw new Error(`Order ${renewal.orderRef} has no line.`);
    const revision = own.revision + 1;
    const row = { id: own.id, revision, paid_by: renewal.paidBy ?? null };
    return { ...renewal, row, seenAt: new Date(revision), line: { ...orderLineOf(line), ...JSON.parse(own.plan)[0] } };
  });
  await updateAll(
    db,
    'gh_own_orders',
    paid.map(({ row }) => row),
  );
  await extend(await recordRenewals(change, paid));
  await markInvoicesPaid(
    change,
    renewals.map(({ orderRef: ref, paymentRefs }) => ({ ref, paidAt: now, paymentRef: paymentRefs[0] })),
  );
}
