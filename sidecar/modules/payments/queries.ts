import type { ExpressionBuilder } from 'kysely';
import type { WordPressUser } from '../../platform/auth/scopes.ts';
import type { Db, Tables } from '../../platform/database/tables.ts';
import { findOrder, ordersOfUser } from '../orders/index.ts';
import { chargesOfOrder } from './match.ts';
import type { Dispute } from './tables.ts';

export const selectDisputes = (db: Db) => db.selectFrom('gh_disputes').selectAll();

/** A condition on disputes. One payment can be for several orders, of which a dispute names only one. */
export async function disputesOver(db: Db, orderRef: string) {
  const order = await findOrder(db, orderRef);
  const refs = (order ? await chargesOfOrder(db, order) : []).map(({ ref }) => ref);
  return (eb: ExpressionBuilder<Tables, 'gh_disputes'>) =>
    eb('order_ref', '=', orderRef).or('charge_ref', 'in', ['', ...refs]);
}

async function hasDispute(db: Db, orderRef: string, states: Array<Dispute['state']>): Promise<boolean> {
  const disputes = selectDisputes(db).where(await disputesOver(db, orderRef));
  return (await disputes.where('state', 'in', states).executeTakeFirst()) !== undefined;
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
