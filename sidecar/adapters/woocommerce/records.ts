import { sql } from 'kysely';
import type { OrderState } from '../../modules/orders/index.ts';
import type { Db } from '../../platform/database/tables.ts';
import { type Page, type RecordType, rowsOf, type Store, type StoreRecord } from '../wordpress/index.ts';

const [OPTIONS, POSTS, META, ORDERS, OPERATIONS] = [
  'wp_options',
  'wp_posts',
  'wp_postmeta',
  'wp_wc_orders',
  'wp_wc_order_operational_data',
].map((name) => sql.table(name));

const POST_TYPES = { product: 'product', order: 'shop_order', subscription: 'shop_subscription' };

const STATES: Record<string, OrderState> = {
  'wc-processing': 'paid',
  'wc-completed': 'paid',
  'wc-refunded': 'refunded',
  'wc-cancelled': 'cancelled',
  'wc-pending': 'unpaid',
  'wc-on-hold': 'unpaid',
  'wc-failed': 'unpaid',
};

interface Row {
  id: number;
  status: string;
  created_at: Date | null;
  modified_at: Date | null;
  paid_at: Date | null;
}

export async function readOption(db: Db, name: string): Promise<string | undefined> {
  const query = sql<{ value: string }>`select option_value as value from ${OPTIONS} where option_name = ${name}`;
  return (await rowsOf(db, query))[0]?.value;
}

const inPosts = sql`select ID as id, post_type as type, post_status as status, post_date_gmt as created_at,
  post_modified_gmt as modified_at,
  (select from_unixtime(nullif(max(meta_value), '') + 0) from ${META} where post_id = post.ID and meta_key = '_date_paid') as paid_at
  from ${POSTS} as post`;

const inOwnTables = sql`select own.id, type, status, date_created_gmt as created_at, date_updated_gmt as modified_at,
  date_paid_gmt as paid_at from ${ORDERS} as own left join ${OPERATIONS} on order_id = own.id`;

/** MySQL's zero date, which drafts have, is read as a date long ago or as an invalid one. */
const real = (date: Date | null) => (date && date.getTime() > 0 ? date : null);

function toRecord({ id, status, created_at, modified_at, paid_at }: Row): StoreRecord {
  const state = STATES[status];
  // An order can be processing without a date of payment, as with cash on delivery.
  const assumed = state === 'paid' || state === 'refunded' ? real(created_at) : null;
  return { id, modified_at: real(modified_at), state, paid_at: real(paid_at) ?? assumed };
}

async function list(db: Db, type: RecordType, { modifiedSince, afterId, limit }: Page): Promise<StoreRecord[]> {
  const hasOwnTables =
    type !== 'product' && (await readOption(db, 'woocommerce_custom_orders_table_enabled')) === 'yes';
  const query = sql<Row>`select * from (${hasOwnTables ? inOwnTables : inPosts}) as record
    where type = ${POST_TYPES[type]} and status not in ('trash', 'auto-draft', 'wc-checkout-draft') and id > ${afterId}
    and ${modifiedSince ? sql`modified_at >= ${modifiedSince}` : sql`true`} order by id limit ${limit}`;
  return (await rowsOf(db, query)).map(toRecord);
}

export const woocommerceStore: Store = {
  name: 'woocommerce',
  types: ['product', 'order', 'subscription'],
  isInstalled: async (db) => (await readOption(db, 'woocommerce_version')) !== undefined,
  list,
};
