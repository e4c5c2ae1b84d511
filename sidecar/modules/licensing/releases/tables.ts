import type { Generated, Selectable } from 'kysely';
import { createTable, type Migrations } from '../../../platform/database/migrate.ts';

export const CHANNELS = ['stable', 'beta'] as const;
export type Channel = (typeof CHANNELS)[number];

interface ReleaseTable {
  id: Generated<number>;
  product_id: number;
  version: string;
  sha256: string;
  md5: string;
  size_bytes: number;
  /** Of the files inside, so that the same build is known when it is packed again. */
  contents_sha256: Generated<string>;
  /** Like `my-plugin/my-plugin.php`. Null when the product is not for WordPress. */
  main_file: string | null;
  requires_wp: string;
  requires_php: string;
  tested_wp: string;
  /** HTML. */
  changelog: string | null;
  /** Of the changelog in the product's settings when this one was written, which shows which of the two is newer. */
  settings_changelog_sha256: Generated<string>;
  channel: Generated<Channel>;
  rollout_percent: Generated<number>;
  /** The release whose version is in the product's settings is published even without this. */
  published_at: Date | null;
  withdrawn_at: Date | null;
  created_at: Date;
}

export type Release = Omit<Selectable<ReleaseTable>, 'changelog'>;

declare module '../../../platform/database/tables.ts' {
  interface Tables {
    gh_releases: ReleaseTable;
  }
}

export const releaseMigrations: Migrations = {
  '0008_releases': (db) =>
    createTable(
      db,
      'gh_releases',
      `id bigint unsigned auto_increment primary key,
    product_id bigint unsigned not null,
    version varchar(64) not null,
    sha256 char(64) not null,
    md5 char(32) not null,
    size_bytes bigint unsigned not null,
    contents_sha256 varchar(64) not null default '',
    main_file varchar(500) null,
    requires_wp varchar(64) not null,
    requires_php varchar(64) not null,
    tested_wp varchar(64) not null,
    changelog mediumtext null,
    settings_changelog_sha256 varchar(64) not null default '',
    channel varchar(16) not null default 'stable',
    rollout_percent tinyint unsigned not null default 100,
    published_at datetime(3) null,
    withdrawn_at datetime(3) null,
    created_at datetime(3) not null,
    unique key once (product_id, version)`,
    ),
};
