import { type RawBuilder, sql } from 'kysely';
import type { OrderState } from '../../../modules/orders/index.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { errorCode } from '../../../platform/errors.ts';

export type RecordType = 'product' | 'order' | 'subscription';

/** What a store's own tables say of a record: enough to tell whether to ask the plugin for it. */
export interface StoreRecord {
  id: number;
  modified_at: Date | null;
  /** Only of an order, and only where its status says. */
  state?: OrderState;
  paid_at?: Date | null;
}

export interface Page {
  modifiedSince: Date | undefined;
  afterId: number;
  limit: number;
}

/** A shop plugin whose tables are in the WordPress database. Its reports have inbox kinds like `woocommerce.order`. */
export interface Store {
  name: string;
  /** In the order in which they are caught up with. */
  types: RecordType[];
  isInstalled(db: Db): Promise<boolean>;
  /** By id, lowest first. */
  list(db: Db, type: RecordType, page: Page): Promise<StoreRecord[]>;
}

/** Empty on a site that lacks the tables. */
export async function rowsOf<Row>(db: Db, query: RawBuilder<Row>): Promise<Row[]> {
  try {
    return (await query.execute(db)).rows;
  } catch (error) {
    if (errorCode(error) === 'ER_NO_SUCH_TABLE') return [];
    throw error;
  }
}

/** The stores date their records by real time, whatever the test clock says. */
export async function storeTime(db: Db): Promise<Date> {
  return (await db.selectNoFrom(sql<Date>`utc_timestamp()`.as('now')).executeTakeFirstOrThrow()).now;
}
