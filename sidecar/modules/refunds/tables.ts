import type { ColumnType, Generated, Selectable } from 'kysely';
import { createTable, type Migrations } from '../../platform/database/migrate.ts';
import type { Tables } from '../../platform/database/tables.ts';
import type { RefundStatus } from './statuses.ts';

export type Refund = Selectable<Tables['gh_refunds']>;

type MinorUnits = ColumnType<string, bigint | string, bigint | string>;

declare module '../../platform/database/tables.ts' {
  interface Tables {
    gh_refunds: {
      id: Generated<number>;
      /** What the biller knows it by. Not the id, which a staging copy of the store would use too. */
      instruction_id: string;
      entitlement_id: number;
      order_ref: string;
      order_line_id: number;
      status: RefundStatus;
      requested_by: 'customer' | 'admin';
      amount: MinorUnits;
      currency: string;
      /** What had been refunded of the line and of the order when it was asked for, and then when it was sent. */
      line_refunded_before: MinorUnits;
      order_refunded_before: MinorUnits;
      /** 1 when it was sent as the rest of its line. */
      completes_line: Generated<number>;
      refund_ref: string | null;
      /** Free text: why it was asked for, the admin's answer, and why it could not be carried out. */
      reason: string | null;
      note: string | null;
      failure: string | null;
      created_at: Date;
      updated_at: Date;
    };
  }
}

export const refundMigrations: Migrations = {
  '0018_refunds': (db) =>
    createTable(
      db,
      'gh_refunds',
      `id bigint unsigned auto_increment primary key,
      instruction_id char(36) not null,
      entitlement_id bigint unsigned not null,
      order_ref varchar(100) not null,
      order_line_id bigint unsigned not null,
      status varchar(16) not null,
      requested_by varchar(16) not null,
      amount bigint not null,
      currency varchar(10) not null,
      line_refunded_before bigint not null,
      order_refunded_before bigint not null,
      completes_line tinyint not null default 0,
      refund_ref varchar(191) null,
      reason text null,
      note text null,
      failure text null,
      created_at datetime(3) not null,
      updated_at datetime(3) not null,
      open_line_id bigint unsigned
        as (if(status in ('pending', 'approved', 'processing'), order_line_id, null)) stored,
      unique key one_open (open_line_id),
      key by_entitlement (entitlement_id),
      key by_order (order_ref),
      key by_status (status)`,
    ),
};
