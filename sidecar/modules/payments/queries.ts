import type { WordPressUser } from '../../platform/auth/scopes.ts';
import type { Db } from '../../platform/database/tables.ts';
import { ordersOfUser } from '../orders/index.ts';
import type { Dispute } from './tables.ts';

async function hasDispute(db: Db, orderRef: string, states: Array<Dispute['state']>): Promise<boolean> {
  const dispute = await db
    .selectFrom('gh_disputes')
    .select('id')
    .where('order_ref', '=', orderRef)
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
