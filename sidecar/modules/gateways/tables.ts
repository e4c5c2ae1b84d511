import type { Generated, Selectable } from 'kysely';
import { createTable, type Migrations } from '../../platform/database/migrate.ts';
import type { Tables } from '../../platform/database/tables.ts';

export const ATTEMPT_STATES = ['pending', 'held', 'paid', 'declined', 'closed'] as const;

export type Attempt = Selectable<Tables['gh_payment_attempts']>;

declare module '../../platform/database/tables.ts' {
  interface Tables {
    /** One try at taking money or saving a card. It is stored before the gateway hears of it. */
    gh_payment_attempts: {
      id: Generated<number>;
      token: string;
      gateway: string;
      kind: 'charge' | 'page';
      /** Who is told of its outcome, and their own id for what it is about. */
      purpose: string;
      subject_id: number;
      state: (typeof ATTEMPT_STATES)[number];
      currency: string;
      amount: MoneyColumn;
      /** JSON: the rest of what the gateway is asked for. */
      request: string;
      handle: string | null;
      url: string | null;
      notice: string | null;
      /** JSON: the outcome that decided it. */
      outcome: string | null;
      /** For a hold: when to capture it. Null waits for the seller. */
      capture_at: Date | null;
      is_withdrawn: number;
      /** When to turn to the gateway next. Null once it is decided. */
      due_at: Date | null;
      /** Counts the notes, so that one which comes during a look is not missed. */
      notes: number;
      looks: number;
      last_error: string | null;
      leased_by: string | null;
      leased_until: Date | null;
      created_at: Date;
      decided_at: Date | null;
    };
  }
}

export const gatewayMigrations: Migrations = {
  '0046_payment_attempts': (db) =>
    createTable(
      db,
      'gh_payment_attempts',
      `id bigint unsigned auto_increment primary key,
      token char(36) character set ascii not null unique,
      gateway varchar(48) not null,
      kind varchar(8) not null,
      purpose varchar(16) not null,
      subject_id bigint unsigned not null,
      state varchar(16) not null,
      currency char(3) not null,
      amount bigint not null,
      request text not null,
      handle varchar(500) null,
      url text null,
      notice text null,
      outcome text null,
      capture_at datetime(3) null,
      is_withdrawn boolean not null,
      due_at datetime(3) null,
      notes int unsigned not null,
      looks int unsigned not null,
      last_error text null,
      leased_by char(36) character set ascii null,
      leased_until datetime(3) null,
      created_at datetime(3) not null,
      decided_at datetime(3) null,
      key by_due (due_at)`,
    ),
};
