import type { WordPressUser } from '../../platform/auth/scopes.ts';
import type { Db } from '../../platform/database/tables.ts';
import { findOrder, ordersOfUser } from '../orders/index.ts';
import { chargesOfOrder } from './match.ts';
import type { Dispute } from './tables.ts';

async function hasDispute(db: Db, orderRef: string, states: Array<Dispute['state']>): Promise<boolean> {
  // One payment can be for several orders, of which a dispute names only one.
  const order = await findOrder(db, orderRef);
  const charges = order ? await chargesOfOrder(db, order) : [];
  const dispute = await db
    .selectFrom('gh_disputes')
    .select('id')
    .where((eb) => eb('order_ref', '=', orderRef).or('charge_ref', 'in', ['', ...charges.map(({ ref }) => ref)]))
    .where('state', 'in', states)
    .executeTakeFirst();
  return dispute !== undefined;
}

/** Money that is disputed, or was lost in a dispute, must not be refunded as well. */
export const hasOpenOrLostDispute = (db: Db, orderRef: string) => hasDispute(db, orderRef, ['open', 'lost']);

export const hasLostDispute = (db: Db, orderRef: string) => hasDispute(db, orderRef, ['lost']);

/** They go by who paid, and not by who holds the entitlement: an invoice shows its payer's address. */
export const invoicesOfUser = (db: Db, user: WordPressUser) =>
  db
    .selectFrom('gh_invoices')
    .selectAll()
    .where('order_ref', 'in', ordersOfUser(db, user, { scope: 'finances', to: 'read' }).select('ref'));

export const invoicesOfSubscription = (db: Db, ref: string) =>
  db.selectFrom('gh_invoices').selectAll().where('subscription_ref', '=', ref);
