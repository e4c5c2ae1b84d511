import type { Db } from '../../platform/database/tables.ts';

export async function addPaymentRefs(db: Db, orderId: number, refs: string[]): Promise<void> {
  if (refs.length === 0) return;
  await db
    .insertInto('gh_order_payments')
    .values(refs.map((ref) => ({ order_id: orderId, ref })))
    .onDuplicateKeyUpdate({ order_id: orderId })
    .execute();
}

export async function paymentRefsOfOrder(db: Db, orderId: number): Promise<string[]> {
  const rows = await db
    .selectFrom('gh_order_payments')
    .select('ref')
    .where('order_id', '=', orderId)
    .orderBy('ref')
    .execute();
  return rows.map(({ ref }) => ref);
}

/** A part for another module's query. */
export const orderIdsPaidBy = (db: Db, refs: string[]) =>
  db.selectFrom('gh_order_payments').select('order_id').where('ref', 'in', refs);
