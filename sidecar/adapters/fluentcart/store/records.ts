import { sql } from 'kysely';
import type { Db } from '../../../platform/database/tables.ts';
import { type Page, rowsOf, type Store, type StoreRecord } from '../../wordpress/index.ts';

const [ORDERS, SUBSCRIPTIONS] = [sql.table('wp_fct_orders'), sql.table('wp_fct_subscriptions')];

const onPage = ({ modifiedSince, afterId, limit }: Page) =>
  sql`where id > ${afterId} and ${modifiedSince ? sql`updated_at >= ${modifiedSince}` : sql`true`}
    order by id limit ${limit}`;

const IS_PAID = sql`payment_status in ('paid', 'partially_refunded', 'refunded')`;

const listOrders = (db: Db, page: Page) =>
  rowsOf(
    db,
    sql<StoreRecord>`select id, updated_at as modified_at,
      case when payment_status = 'refunded' then 'refunded' when status = 'canceled' then 'cancelled'
        when ${IS_PAID} then 'paid' else 'unpaid' end as state,
      if(${IS_PAID}, coalesce(completed_at, created_at), null) as paid_at
      from ${ORDERS} ${onPage(page)}`,
  );

const listSubscriptions = (db: Db, page: Page) =>
  rowsOf(db, sql<StoreRecord>`select id, updated_at as modified_at from ${SUBSCRIPTIONS} ${onPage(page)}`);

export const fluentCartStore: Store = {
  name: 'fluentcart',
  types: ['order', 'subscription'],
  isInstalled: async (db) => (await rowsOf(db, sql`select count(*) from ${ORDERS} where false`)).length > 0,
  list: (db, type, page) => (type === 'order' ? listOrders : listSubscriptions)(db, page),
};
