import { type SqlBool, sql } from 'kysely';
import type { Db } from '../../../platform/database/tables.ts';
import { notFound } from '../../../platform/errors.ts';
import { secondOf } from '../instants.ts';
import type { Grant } from '../tables.ts';

export const GRANT_STATUSES = ['scheduled', 'active', 'paused', 'expired', 'revoked'] as const;
export type GrantStatus = (typeof GRANT_STATUSES)[number];

export const selectGrants = (db: Db) => db.selectFrom('gh_grants').selectAll();

export const selectSources = (db: Db) => db.selectFrom('gh_grant_sources').selectAll();

/** Those whose buyer has no account yet. */
export const selectUnclaimed = (db: Db) => selectSources(db).where('user_id', 'is', null);

export async function requireGrant(db: Db, id: number): Promise<Grant> {
  const grant = await selectGrants(db).where('id', '=', id).executeTakeFirst();
  if (!grant) throw notFound(`Grant ${id}`);
  return grant;
}

export function grantStatusAt(
  now: Date,
  grant: Pick<Grant, 'starts_at' | 'open_until' | 'paused_until' | 'ends_as'>,
): GrantStatus {
  const second = new Date(secondOf(now));
  if (second <= grant.open_until) return second < grant.starts_at ? 'scheduled' : 'active';
  return second <= grant.paused_until && second >= grant.starts_at ? 'paused' : grant.ends_as;
}

/** The same in SQL. */
export function hasStatus(now: Date, ...statuses: GrantStatus[]) {
  const second = new Date(secondOf(now));
  return sql<SqlBool>`(case when ${second} <= open_until then if(${second} < starts_at, 'scheduled', 'active')
    when ${second} between starts_at and paused_until then 'paused' else ends_as end) in (${sql.join(statuses)})`;
}

export const hasEnded = (status: GrantStatus | undefined) => status === 'expired' || status === 'revoked';
