import type { Generated, Selectable } from 'kysely';
import { createTable, type Migrations } from '../../platform/database/migrate.ts';
import type { Tables } from '../../platform/database/tables.ts';
import type { QuoteStatus } from './statuses.ts';

export type Quote = Selectable<Tables['gh_quotes']>;

declare module '../../platform/database/tables.ts' {
  interface Tables {
    gh_quotes: {
      id: Generated<number>;
      /** What a store's order knows it by. Not the id, which a staging copy would use too. */
      token: string;
      status: QuoteStatus;
      /** Goes up when a quote that was sent is changed. */
      revision: Generated<number>;
      title: string;
      customer_id: number;
      organization_id: number | null;
      billing_entity: string | null;
      currency: string;
      total: MoneyColumn;
      /** JSON: what the seller has set. */
      input: string;
      sheet_id: number;
      valid_until: Date | null;
      times_sent: Generated<number>;
      sent_at: Date | null;
      viewed_at: Date | null;
      /** When it was accepted or rejected. */
      answered_at: Date | null;
      answered_by_user: number | null;
      rejection_reason: string | null;
      /** JSON: for each line, the group whose entitlement it joins. Fixed at acceptance. */
      line_groups: string | null;
      order_ref: string | null;
      pay_url: string | null;
      created_at: Date;
    };
    gh_quote_comments: {
      id: Generated<number>;
      quote_id: number;
      side: 'seller' | 'customer';
      /** A customer's address. */
      author: string | null;
      body: string;
      created_at: Date;
    };
  }
}

export const quoteMigrations: Migrations = {
  '0044_quotes': async (db) => {
    await createTable(
      db,
      'gh_quotes',
      `id bigint unsigned auto_increment primary key,
      token char(36) not null unique,
      status varchar(16) not null,
      revision int unsigned not null default 1,
      title varchar(255) not null,
      customer_id bigint unsigned not null,
      organization_id bigint unsigned null,
      billing_entity varchar(40) null,
      currency char(3) not null,
      total bigint not null,
      input mediumtext not null,
      sheet_id bigint unsigned not null,
      valid_until datetime(3) null,
      times_sent int unsigned not null default 0,
      sent_at datetime(3) null,
      viewed_at datetime(3) null,
      answered_at datetime(3) null,
      answered_by_user bigint unsigned null,
      rejection_reason text null,
      line_groups mediumtext null,
      order_ref varchar(100) null unique,
      pay_url varchar(2000) null,
      created_at datetime(3) not null,
      key by_status (status, valid_until),
      key by_customer (customer_id),
      key by_organization (organization_id)`,
    );
    await createTable(
      db,
      'gh_quote_comments',
      `id bigint unsigned auto_increment primary key,
      quote_id bigint unsigned not null,
      side varchar(16) not null,
      author varchar(254) null,
      body text not null,
      created_at datetime(3) not null,
      key by_quote (quote_id)`,
    );
  },
};
