import type { Change, Context } from '../../../platform/context.ts';
import { insertedId } from '../../../platform/database/insert.ts';
import { FOR_EVER, SECOND_MS, secondOf } from '../instants.ts';
import type { Grant } from '../tables.ts';
import { datesOf, lastSecondOf, leadOf, type Span, spansOf } from './dates.ts';
import { selectGrants, selectSources } from './queries.ts';
import { type Source, sourceOf } from './source.ts';

/** All that one user holds or has held. A use case changes it in place, and then settles the plans that it touched. */
export interface Member {
  userId: number;
  grants: Grant[];
  sources: Source[];
  timeZone: string;
}

export async function readMembers({ db, site }: Context, userIds: number[]): Promise<Member[]> {
  if (userIds.length === 0) return [];
  const grants = await selectGrants(db).where('user_id', 'in', userIds).orderBy('id').execute();
  const sources = await selectSources(db).where('user_id', 'in', userIds).orderBy('id').execute();
  const { timeZone } = await site();
  const members = new Map(
    userIds.map((userId): [number | null, Member] => [userId, { userId, grants: [], sources: [], timeZone }]),
  );
  for (const grant of grants) members.get(grant.user_id)?.grants.push(grant);
  for (const source of sources) members.get(source.user_id)?.sources.push(sourceOf(source));
  return [...members.values()];
}

export const readMember = async (context: Context, userId: number) =>
  (await readMembers(context, [userId]))[0] as Member;

/** Taken after an entitlement's lock, never before. */
export async function lockMembers(change: Change, userIds: number[]): Promise<Member[]> {
  if (userIds.length === 0) return [];
  const rows = userIds.toSorted((a, b) => a - b).map((user_id) => ({ user_id }));
  await change.db
    .insertInto('gh_grant_holders')
    .values(rows)
    .onDuplicateKeyUpdate((eb) => ({ user_id: eb.ref('user_id') }))
    .execute();
  return readMembers(change, userIds);
}

export const lockMember = async (change: Change, userId: number) => (await lockMembers(change, [userId]))[0] as Member;

export const grantOn = ({ grants }: Member, planId: number) => grants.find(({ plan_id }) => plan_id === planId);

export const spansOn = ({ sources, timeZone }: Member, planId: number): Span[] =>
  spansOf(
    sources.filter(({ plan_id }) => plan_id === planId),
    timeZone,
  );

/** A grant has one stretch of dates. A gift that begins after that stretch is taken up by the review at its start. */
export function presentSpans(member: Member, planId: number, now: Date): Span[] {
  const spans = spansOn(member, planId);
  const begun = spans.filter(({ source }) => source.facts.since <= now.getTime());
  const reach = begun.length > 0 ? Math.max(leadOf(begun).openUntil + SECOND_MS, now.getTime()) : FOR_EVER;
  return spans.filter(({ source }) => source.facts.since <= reach);
}

/** Those that still give access, or are only paused. */
export const standingSpans = (member: Member, planId: number, now: Date) =>
  spansOn(member, planId).filter((span) => lastSecondOf(span) >= secondOf(now));

const rowOf = <Row extends Pick<Source, 'facts'>>(source: Row) => ({ ...source, facts: JSON.stringify(source.facts) });

export async function insertSource({ db, now }: Change, source: Omit<Source, 'id' | 'created_at'>): Promise<Source> {
  const stored = { ...source, created_at: now };
  return { ...stored, id: await insertedId(db.insertInto('gh_grant_sources').values(rowOf(stored))) };
}

export async function saveSource({ db }: Change, { id, ...source }: Source): Promise<void> {
  await db.updateTable('gh_grant_sources').set(rowOf(source)).where('id', '=', id).execute();
}

export async function setReviewTime({ db }: Change, userIds: number[], review_at: Date | null): Promise<void> {
  await db.updateTable('gh_grant_holders').set({ review_at }).where('user_id', 'in', userIds).execute();
}

/** Writes the dates that its sources lead to. What that changes is announced by the member's next review. */
export async function settleGrant(change: Change, member: Member, plan_id: number): Promise<Grant> {
  const { db, now } = change;
  const [known, spans] = [grantOn(member, plan_id), presentSpans(member, plan_id, now)];
  const starts = [...spans.map(({ source }) => source.facts.since), ...(known ? [known.starts_at.getTime()] : [])];
  const columns = {
    ...datesOf(spans, Boolean(known?.pause)),
    starts_at: new Date(Math.min(...starts)),
    updated_at: now,
  };
  await setReviewTime(change, [member.userId], now);
  if (known) {
    await db
      .updateTable('gh_grants')
      .set({ ...columns, pause: known.pause })
      .where('id', '=', known.id)
      .execute();
    return Object.assign(known, columns);
  }
  const row = { ...columns, user_id: member.userId, plan_id, pause: null, told: '{}', created_at: now };
  const grant = { ...row, id: await insertedId(db.insertInto('gh_grants').values(row)) };
  member.grants.push(grant);
  return grant;
}
