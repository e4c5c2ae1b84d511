import type { Need } from '../../../shared/members.ts';
import type { WordPressUser } from '../../platform/auth/scopes.ts';
import type { Db } from '../../platform/database/tables.ts';
import { customersOfUser, organizationsOfUser } from '../customers/index.ts';
import { stateOf } from './order-state.ts';

export async function findOrder(db: Db, ref: string) {
  const order = await db.selectFrom('gh_orders').selectAll().where('ref', '=', ref).executeTakeFirst();
  if (!order) return undefined;
  const lines = await db
    .selectFrom('gh_order_lines')
    .selectAll()
    .where('order_id', '=', order.id)
    .where('quantity', '>', 0)
    .orderBy('id')
    .execute();
  return { ...order, state: stateOf(order), lines };
}

/** The orders that a user placed while signed in, as a part for another module's query. */
export const orderRefsOfUser = (db: Db, userId: number) =>
  db.selectFrom('gh_orders').select('ref').where('store_user_id', '=', userId);

/** What was sold to the user's address or bought while signed in. Of an organization's, only their place in it counts. */
export function ordersOfUser(db: Db, user: WordPressUser, need: Need) {
  const ids = db.selectFrom('gh_orders').select('id');
  const personal = ids.where('organization_id', 'is', null);
  const own = personal
    .where('customer_id', 'in', customersOfUser(db, user))
    .union(personal.where('store_user_id', '=', user.id))
    .union(ids.where('organization_id', 'in', organizationsOfUser(db, user, need)));
  return db.selectFrom('gh_orders').where('id', 'in', db.selectFrom(own.as('own')).select('own.id'));
}

/** Take it before the locks of the order's entitlements. */
export const lockOrderByRef = (db: Db, ref: string) =>
  db.selectFrom('gh_orders').select('id').where('ref', '=', ref).forUpdate().execute();

export const selectOrders = (db: Db) => db.selectFrom('gh_orders').selectAll();

export const lockOrderById = (db: Db, id: number) =>
  selectOrders(db).where('id', '=', id).forUpdate().executeTakeFirstOrThrow();
