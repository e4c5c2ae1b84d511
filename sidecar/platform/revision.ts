import { sql } from 'kysely';
import { randomHex } from './crypto.ts';
import type { Db } from './database/tables.ts';
import { writeSetting } from './settings.ts';

// The plugin writes this setting too.
const SETTING = 'revision';

/**
 * Sidecars keep products, releases and settings in memory. Whatever changes one of them calls this in the same
 * transaction, and every sidecar then reads them afresh for its next request.
 */
export const markCachesStale = (db: Db) => writeSetting(db, SETTING, randomHex(8));

/** A selection that lets a query learn whether caches are stale without a second round trip. */
export const revisionColumn = (db: Db) =>
  sql<string | null>`${db.selectFrom('gh_settings').select('value').where('name', '=', SETTING)}`.as('revision');
