import type { Db } from '../../platform/database/tables.ts';
import { orderIdsPaidBy, paymentRefsOfOrder, type StoredOrder, selectOrders } from '../orders/index.ts';
import type { Charge } from './tables.ts';

export const selectCharges = (db: Db) => db.selectFrom('gh_charges').selectAll().orderBy('id');

export const refsOf = ({ ref, intent_ref }: Charge) => (intent_ref ? [ref, intent_ref] : [ref]);

export const namesOf = ({ ref, fingerprint }: StoredOrder) => (fingerprint ? [ref, fingerprint] : [ref]);

export const chargesKnownAs = (db: Db, refs: string[]) =>
  selectCharges(db)
    .where((eb) => eb('ref', 'in', refs).or('intent_ref', 'in', refs))
    .execute();

/**
 * An order's own word on what paid for it is final, so that refunding a second charge for it cancels nothing. Only an
 * order without one takes the charges that name it, and only those over its exact total.
 */
export function chargesOf(db: Db, order: StoredOrder, paymentRefs: string[]): Promise<Charge[]> {
  if (paymentRefs.length > 0) return chargesKnownAs(db, paymentRefs);
  return selectCharges(db)
    .where('named_order', 'in', namesOf(order))
    .where('currency', '=', order.currency.toUpperCase())
    .where('amount', '=', order.total)
    .execute();
}

export const chargesOfOrder = async (db: Db, order: StoredOrder) =>
  chargesOf(db, order, await paymentRefsOfOrder(db, order.id));

/** The references of the orders that may claim the charge. */
export async function candidatesFor(db: Db, charge: Charge): Promise<string[]> {
  const paid = await selectOrders(db)
    .where('id', 'in', orderIdsPaidBy(db, refsOf(charge)))
    .execute();
  const name = charge.named_order;
  const named = name
    ? await selectOrders(db)
        .where((eb) => eb('ref', '=', name).or('fingerprint', '=', name))
        .execute()
    : [];
  return [...new Set([...paid, ...named].map(({ ref }) => ref))].sort();
}
