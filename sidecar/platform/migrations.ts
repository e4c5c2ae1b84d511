import { createTable, type Migrations } from './database/migrate.ts';

// Each subscriber takes its own events. Were `kind` not in the key, it would lock another's, which then skips them.
const OUTBOX_KEYS = `erasable_since datetime(3) as (if(state = 'done' and payload != '{}', finished_at, null)) stored,
  key erasable (erasable_since),
  key due (state, kind, due_at)`;

export const platformMigrations: Migrations = {
  '0001_platform': async (db) => {
    await createTable(db, 'gh_settings', 'name varchar(64) primary key, value text not null');
    for (const queue of ['gh_inbox', 'gh_outbox', 'gh_jobs']) {
      await createTable(
        db,
        queue,
        `id bigint unsigned auto_increment primary key,
        kind varchar(64) not null,
        dedupe_key varchar(191) not null,
        payload longtext not null,
        state varchar(16) not null default 'pending',
        due_at datetime(3) not null,
        attempts int unsigned not null default 0,
        leased_until datetime(3) null,
        last_error text null,
        created_at datetime(3) not null,
        finished_at datetime(3) null,
        unique key once (kind, dedupe_key),
        ${queue === 'gh_outbox' ? OUTBOX_KEYS : 'key due (state, due_at)'}`,
      );
    }
    await createTable(
      db,
      'gh_audit_log',
      `id bigint unsigned auto_increment primary key,
      occurred_at datetime(3) not null,
      actor varchar(100) not null,
      action varchar(64) not null,
      subject varchar(100) not null,
      details mediumtext not null,
      key by_subject (subject)`,
    );
    await createTable(
      db,
      'gh_api_keys',
      `id bigint unsigned auto_increment primary key,
      name varchar(100) not null,
      key_hash char(64) not null unique,
      key_start varchar(16) not null,
      scopes text not null,
      created_at datetime(3) not null,
      revoked_at datetime(3) null`,
    );
    await createTable(
      db,
      'gh_idempotency_keys',
      `key_hash char(64) primary key,
      request_hash char(64) not null,
      response mediumtext null,
      created_at datetime(3) not null`,
    );
    await createTable(
      db,
      'gh_erasable_answers',
      'key_hash char(64) primary key, created_at datetime(3) not null, key by_age (created_at)',
    );
  },
};
