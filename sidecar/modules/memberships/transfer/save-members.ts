import type { Change } from '../../../platform/context.ts';
import { storeAll, updateAll } from '../../../platform/database/bulk.ts';
import type { Member } from '../grants/member.ts';
import { grantStatusAt, hasEnded } from '../grants/queries.ts';
import { FOR_EVER } from '../instants.ts';
import { husher } from './hush.ts';

export interface Edit {
  before: Member;
  member: Member;
}

const withoutId = <Row extends { id: number }>({ id: _id, ...row }: Row) => row;

/** Only ever brings a review forward. */
async function reviewBy({ db }: Change, times: Map<number, number>): Promise<void> {
  const holders = await db
    .selectFrom('gh_grant_holders')
    .selectAll()
    .where('user_id', 'in', [...times.keys()])
    .execute();
  const sooner = holders
    .filter(({ user_id, review_at }) => Number(times.get(user_id)) < Number(review_at ?? FOR_EVER))
    .map(({ user_id }) => ({ user_id, review_at: new Date(Number(times.get(user_id))) }));
  await storeAll(db, 'gh_grant_holders', sooner, ['review_at']);
}

/** Writes what `applyRow` did, in the same few statements for any number. The caller holds the members' locks. */
export async function saveMembers(change: Change, edits: Edit[], notify: boolean): Promise<void> {
  const { db, now } = change;
  const changed = edits.flatMap(({ before, member }) =>
    member.grants.filter((grant) => !before.grants.includes(grant)).map((grant) => ({ before, member, grant })),
  );
  if (changed.length === 0) return;
  const hush = await husher(change, [...new Set(changed.map(({ grant }) => grant.plan_id))]);
  const times = new Map<number, number>();
  for (const { before, member, grant } of changed) {
    const at = notify && !hasEnded(grantStatusAt(now, grant)) ? now.getTime() : hush(before, member, grant);
    times.set(member.userId, Math.min(at, times.get(member.userId) ?? at));
  }

  const grants = changed.map(({ grant }) => grant);
  const sources = edits
    .flatMap(({ before, member }) => member.sources.filter((source) => !before.sources.includes(source)))
    .map((source) => ({ ...source, facts: JSON.stringify(source.facts) }));
  await storeAll(db, 'gh_grant_sources', sources.filter(({ id }) => id === 0).map(withoutId));
  await updateAll(
    db,
    'gh_grant_sources',
    sources.filter(({ id }) => id > 0).map(({ id, facts }) => ({ id, facts })),
  );
  await storeAll(db, 'gh_grants', grants.filter(({ id }) => id === 0).map(withoutId));
  const updated = grants.filter(({ id }) => id > 0);
  await updateAll(
    db,
    'gh_grants',
    updated.map(({ user_id: _user, plan_id: _plan, created_at: _created, ...columns }) => columns),
  );
  await change.inBulk(async (bulk) => {
    for (const { id, expires_at } of updated) await bulk.audit('grant.imported', `grant:${id}`, { expires_at });
  });
  await reviewBy(change, times);
}
