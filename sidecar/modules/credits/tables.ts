import { type ColumnType, type Generated, type Selectable, sql } from 'kysely';
import type { Policies } from '../../../shared/policies/index.ts';
import { createTable, type Migrations } from '../../platform/database/migrate.ts';
import type { Db, MoneyColumn } from '../../platform/database/tables.ts';
import { errorCode } from '../../platform/errors.ts';

/** Credits are `included` in a service, or `purchased` on their own. */
export const CREDIT_KINDS = ['included', 'purchased'] as const;
export type CreditKind = (typeof CREDIT_KINDS)[number];

export type OnRefund = Policies['refund']['credits_on_refund']['value'];

/** What each unit of a variation gives, with each payment. */
interface OfferTable {
  product_id: number;
  variation_id: number;
  asset: string;
  kind: CreditKind;
  amount: MoneyColumn;
  since: Date;
}

/** One of no units only opens the balance. */
interface GrantTable {
  id: Generated<number>;
  entitlement_id: number;
  /** 0 for an entitlement that was made by hand, and null for a grant that was. */
  order_line_id: number | null;
  asset: string;
  kind: CreditKind;
  /** It is for the line's units after the first of these, up to the second. */
  units_after: number;
  units_to: number;
  unit_amount: MoneyColumn;
  granted_at: Date;
  /** Null until the entitlement has a holder. */
  wallet_id: string | null;
  lot_id: string | null;
  /** What was forfeited in an earlier holder's wallet. */
  forfeited_before: MoneyColumn;
  /** What plan changes have taken, in all. */
  lost_to_changes: ColumnType<number | string, undefined, bigint>;
  /** The policy as it stood at the first refund. */
  on_refund: OnRefund | null;
}

/** What an order or a service request takes from a wallet: held first, and settled later. */
interface ChargeTable {
  /** Like `woocommerce:12` or `service_request:3`. */
  owner: string;
  wallet_id: string;
  asset: string;
  /** JSON: `Source`. */
  source: string;
  reservation_id: string | null;
  estimate: MoneyColumn;
  cost: MoneyColumn;
  /** Whether the cost is newer than the estimate. */
  is_settled: number;
  /** JSON: the lots that have paid, and how much. */
  paid_parts: string;
  /** For an order: what the store has refunded of its credit, and the time of its last word. */
  refunded: MoneyColumn;
  seen_at: Date | null;
}

export type Offer = Selectable<OfferTable>;
export type Grant = Selectable<GrantTable>;
export type Charge = Selectable<ChargeTable>;

declare module '../../platform/database/tables.ts' {
  interface Tables {
    gh_credit_offers: OfferTable;
    gh_credit_grants: GrantTable;
    gh_credit_charges: ChargeTable;
  }
}

export const selectGrants = (db: Db) => db.selectFrom('gh_credit_grants').selectAll().orderBy('id');

export const grantsOf = (db: Db, entitlementId: number) =>
  selectGrants(db).where('entitlement_id', '=', entitlementId).execute();

/** The asset of its first credits. A balance that was only opened counts until there are any. */
export async function assetOfEntitlement(db: Db, entitlementId: number): Promise<string | undefined> {
  const grants = await grantsOf(db, entitlementId);
  return (grants.find(({ units_to }) => units_to > 0) ?? grants[0])?.asset;
}

export const creditMigrations: Migrations = {
  '0031_credits': async (db) => {
    await createTable(
      db,
      'gh_credit_offers',
      `product_id bigint unsigned not null,
      variation_id bigint unsigned not null,
      asset varchar(16) not null,
      kind varchar(16) not null,
      amount bigint not null,
      since datetime(3) not null,
      primary key (product_id, variation_id)`,
    );
    await createTable(
      db,
      'gh_credit_grants',
      `id bigint unsigned auto_increment primary key,
      entitlement_id bigint unsigned not null,
      order_line_id bigint unsigned null,
      asset varchar(16) not null,
      kind varchar(16) not null,
      units_after int unsigned not null,
      units_to int unsigned not null,
      unit_amount bigint not null,
      granted_at datetime(3) not null,
      wallet_id varchar(32) null,
      lot_id varchar(32) null,
      forfeited_before bigint not null,
      on_refund varchar(16) null,
      unique key once (entitlement_id, order_line_id, asset, kind, units_to),
      key by_wallet (wallet_id)`,
    );
    await createTable(
      db,
      'gh_credit_charges',
      `owner varchar(100) primary key,
      wallet_id varchar(32) not null,
      asset varchar(16) not null,
      source mediumtext not null,
      reservation_id varchar(32) null,
      estimate bigint not null,
      cost bigint not null,
      is_settled boolean not null,
      paid_parts mediumtext not null,
      refunded bigint not null,
      seen_at datetime(3) null`,
    );
  },
  '0051_credits_on_change': async (db) => {
    const grants = sql.table('gh_credit_grants');
    try {
      await sql`alter table ${grants} add lost_to_changes bigint not null default 0`.execute(db);
    } catch (error) {
      if (errorCode(error) !== 'ER_DUP_FIELDNAME') throw error;
    }
  },
};
