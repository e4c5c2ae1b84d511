import { datesOf, leadOf, spansOf } from '../grants/dates.ts';
import { grantOn, type Member, spansOn, standingSpans } from '../grants/member.ts';
import { grantStatusAt, hasEnded } from '../grants/queries.ts';
import { type Facts, isByHand, isTrial, type Source } from '../grants/source.ts';
import { bakeTerms } from '../grants/terms.ts';
import { FOR_EVER, isoOf, NEVER, SECOND_MS, secondOf } from '../instants.ts';
import type { Grant, Plan } from '../tables.ts';
import type { ConflictMode } from './options.ts';
import type { RowAction, StagedRow } from './tables.ts';

/** The reason of a pause or a revocation that came with a file. */
const IMPORTED = 'imported';

export interface Outcome {
  action: RowAction;
  message?: string;
}

interface Case {
  now: Date;
  mode: ConflictMode;
  member: Member;
  plan: Plan;
  row: StagedRow;
}

export const UNDATED: Outcome = { action: 'left_out', message: 'A former member, with no end date in the past.' };

const kept = (message: string): Outcome => ({ action: 'kept', message });

const sourcesOf = ({ member, plan }: Case) => member.sources.filter(({ plan_id }) => plan_id === plan.id);

function factsOf({ now, member, plan, row }: Case, since: number, earlier: Facts | undefined): Facts {
  const terms = bakeTerms(plan, {}, { since, timeZone: member.timeZone, standing: [] });
  // The plan's term limits a row without an end. A date in the file is time that was promised, and beats it.
  const last = row.until < FOR_EVER ? row.until : terms.term_ends_at;
  // A revocation needs some time to cut off.
  const until = row.status === 'revoked' ? last + SECOND_MS : last;
  const isOver = last < secondOf(now) && row.status !== 'paused';
  return {
    ...terms,
    // Unpaid dues would leave a former member paused.
    duration: isOver ? { type: 'lifetime' } : terms.duration,
    term_ends_at: Math.max(terms.term_ends_at, until),
    payments: [since],
    given: { at: earlier?.given?.until === until ? earlier.given.at : secondOf(now), until },
    revoked: row.status === 'revoked' ? { at: until, reason: IMPORTED } : undefined,
    // It must not revoke what was bought here, whatever the membership mode.
    has_replaced: true,
  };
}

function isRevokedHere(situation: Case, grant: Grant, own: Source | undefined): boolean {
  const reason = own?.facts.revoked?.reason;
  if (reason && reason !== IMPORTED) return true;
  return grant.ends_as === 'revoked' && !(reason && sourcesOf(situation).length === 1);
}

/** Short of overwriting, dates only widen: the start moves earlier, and the expiry later. */
function widen(situation: Case, grant: Grant, own: Source | undefined, facts: Facts): Facts | Outcome {
  const { now, mode, member, plan } = situation;
  const { expiresAt } = leadOf(spansOn(member, plan.id));
  const [isLater, isEarlier] = [Number(facts.given?.until) > expiresAt, facts.since < grant.starts_at.getTime()];
  if (isRevokedHere(situation, grant, own)) return kept('It was revoked here. Only the mode overwrite undoes that.');
  if (!isLater && !isEarlier) return { action: 'unchanged' };
  if (mode === 'skip' && !hasEnded(grantStatusAt(now, grant)))
    return kept(`The member has this plan already, until ${isoOf(expiresAt) ?? 'no end'}. The mode extend adds to it.`);
  const since = Math.min(facts.since, own?.facts.since ?? FOR_EVER);
  return { ...(isLater || !own ? facts : own.facts), since, payments: [since] };
}

/** Time that is bought later is counted from the imported expiry, and would move with it. */
function wouldShortenPurchase(situation: Case, changed: Source[]): boolean {
  const { member, plan } = situation;
  const after = spansOf(changed, member.timeZone);
  const standsUntil = leadOf(after).expiresAt;
  return spansOn(member, plan.id).some(
    ({ source, expiresAt, endsAs }) => !isByHand(source) && endsAs === 'expired' && expiresAt > standsUntil,
  );
}

/** The file's expiry also replaces an admin's gifts. */
function cutGift(source: Source, until: number): Source {
  const { given } = source.facts;
  if (!isByHand(source) || isTrial(source.facts) || !given || given.until <= until) return source;
  return { ...source, facts: { ...source.facts, given: { ...given, until }, duration: { type: 'lifetime' } } };
}

function newSource({ now, member, plan }: Case, facts: Facts): Source {
  const unowned = { entitlement_id: null, customer_id: null, organization_id: null, is_trial: 0 };
  return { id: 0, user_id: member.userId, plan_id: plan.id, type: 'import', ...unowned, facts, created_at: now };
}

function pauseOf({ now, mode, member, plan, row }: Case, grant: Grant | undefined): string | null {
  if (grant && mode !== 'overwrite' && !hasEnded(grantStatusAt(now, grant))) return grant.pause;
  if (row.status !== 'paused') return null;
  const isPaidFor = standingSpans(member, plan.id, now).some(({ source }) => !isByHand(source));
  return grant?.pause ?? (isPaidFor ? null : JSON.stringify({ reason: IMPORTED }));
}

/** Changes the member in memory. What is new has the id 0, and what is changed is replaced by a new object. */
export function applyRow(situation: Case): Outcome {
  const { now, mode, member, plan, row } = situation;
  const [grant, before] = [grantOn(member, plan.id), sourcesOf(situation)];
  const own = before.find(({ type }) => type === 'import');
  if (row.until === NEVER) {
    if (mode !== 'overwrite' || !grant || hasEnded(grantStatusAt(now, grant))) return UNDATED;
    row.until = Math.min(secondOf(now) - SECOND_MS, own?.facts.given?.until ?? FOR_EVER);
  }
  const since = Math.min(row.since ?? own?.facts.since ?? secondOf(now), row.until);
  if (grant && since > now.getTime() && grant.starts_at <= now)
    return kept('The start is in the future, but the member has had this plan before.');

  const wanted = factsOf(situation, since, own?.facts);
  row.until = Math.min(row.until, wanted.term_ends_at);
  const facts = grant && mode !== 'overwrite' ? widen(situation, grant, own, wanted) : wanted;
  if ('action' in facts) return facts;

  const isSame = own && JSON.stringify(facts) === JSON.stringify(own.facts);
  const source = isSame ? own : { ...(own ?? newSource(situation, facts)), facts };
  const others = before.filter((other) => other !== own);
  const sources = [...others.map((other) => (mode === 'overwrite' ? cutGift(other, row.until) : other)), source];
  if (grant && wouldShortenPurchase(situation, sources))
    return kept('Time that was bought here follows the earlier expiry, and would be cut short.');
  const pause = pauseOf(situation, grant);
  if (grant && pause === grant.pause && sources.every((each) => before.includes(each))) return { action: 'unchanged' };

  const starts = sources.map((each) => each.facts.since);
  const settled: Grant = {
    ...(grant ?? { id: 0, user_id: member.userId, plan_id: plan.id, told: '{}', created_at: now }),
    ...datesOf(spansOf(sources, member.timeZone), pause !== null),
    starts_at: new Date(Math.min(...starts, grant && mode !== 'overwrite' ? grant.starts_at.getTime() : FOR_EVER)),
    pause,
    updated_at: now,
  };
  member.sources = [...member.sources.filter((each) => !before.includes(each)), ...sources];
  member.grants = [...member.grants.filter((each) => each !== grant), settled];
  const outlasts = Number(settled.expires_at ?? FOR_EVER) > row.until;
  return { action: grant ? 'updated' : 'created', message: outlasts ? 'What the member has here lasts longer.' : '' };
}
