import { addPeriod, nextDayOfMonth } from '../../../../shared/calendar.ts';
import { DAY_MS, FOR_EVER, NEVER, SECOND_MS } from '../instants.ts';
import { type Duration, type Facts, isTrial, type PaidPeriod, type Source, type Stop } from './source.ts';

/** A subscription's date and a plan's own can differ by this much and still mean the same period. */
export const SAME_PERIOD_MS = 3 * DAY_MS;

export type Dated = Pick<Source, 'type' | 'facts'>;

/** What one source gives. Each date is the last second of what it names. */
export interface Span<Of extends Dated = Source> {
  source: Of;
  expiresAt: number;
  openUntil: number;
  pausedUntil: number;
  pausedFor: string;
  endsAs: 'expired' | 'revoked';
  endsFor: string;
}

/** Where one payment's time ends. */
export function periodEnd(duration: Duration, from: number, timeZone: string): number {
  if (duration.type === 'fixed_anchor') return nextDayOfMonth(new Date(from), duration.day, timeZone).getTime();
  if (duration.type !== 'fixed_days') return FOR_EVER;
  return Math.min(addPeriod(new Date(from), { unit: 'day', value: duration.days }, timeZone).getTime(), FOR_EVER);
}

export const isCounted = ({ facts: { duration } }: Dated) =>
  duration.type === 'fixed_days' || duration.type === 'fixed_anchor';

/** When it was revoked or taken back, if it was. */
const withdrawalOf = ({ facts: { revoked, sale } }: Dated) =>
  Math.min(revoked?.at ?? FOR_EVER, (sale?.cancelled?.keepsPaidTime ? undefined : sale?.cancelled?.at) ?? FOR_EVER);

type Step = PaidPeriod | { at: number; by: number };

function stepsOf(source: Dated): Step[] {
  const { since, trial_ends_at, given, shifts = [], sale: { periods = [] } = {} } = source.facts;
  return [
    ...(trial_ends_at ? [{ at: since, until: trial_ends_at }] : []),
    ...(given && given.until < FOR_EVER ? [{ at: Math.max(given.at, since), until: given.until }] : []),
    ...(isCounted(source) ? [...periods, ...shifts] : []),
  ];
}

/** A payment's time begins where the time before it ends, so paying early loses nothing. */
function countedExpiries<Of extends Dated>(sources: Of[], timeZone: string): Map<Of, number> {
  const steps = sources.flatMap((source) => stepsOf(source).map((step) => ({ source, step })));
  const expiries = new Map<Of, number>();
  let end = NEVER;
  for (const { source, step } of steps.sort((a, b) => a.step.at - b.step.at)) {
    const known = expiries.get(source) ?? NEVER;
    const reached = (date: number) => Math.min(date, source.facts.term_ends_at);
    if ('by' in step) {
      expiries.set(source, reached(known + step.by));
      end = Math.max(...expiries.values());
      continue;
    }
    const own = reached('until' in step ? step.until : periodEnd(step.duration, Math.max(end, step.at), timeZone));
    expiries.set(source, Math.max(own, known));
    end = Math.max(end, own);
  }
  return expiries;
}

/** Whether its entitlement's date is its own. */
export const isMirrored = (source: Dated) =>
  !isCounted(source) && (source.facts.duration.type === 'subscription_mirror' || Boolean(source.facts.sale?.is_bound));

function expiryOf(source: Dated, counted = NEVER): number {
  const { payments, given, shifts = [], sale, term_ends_at } = source.facts;
  const mirrored = shifts.reduce((date, { by }) => date + by, sale?.paid_until ?? FOR_EVER);
  const isBought = sale && payments.length > 0 && !isCounted(source);
  const bought = isBought ? (isMirrored(source) ? mirrored : FOR_EVER) : NEVER;
  return Math.min(Math.max(counted, bought, given?.until ?? NEVER), term_ends_at);
}

function lastSecondUnder({ at, hasGrace }: Stop, facts: Facts): number {
  const days = hasGrace && !isTrial(facts) ? facts.grace_days : 0;
  return days > 0 ? at + days * DAY_MS : at - SECOND_MS;
}

/** Whether its time ends about when its subscription charges. */
const endsWithBilling = ({ sale }: Facts, expiresAt: number) =>
  [sale?.paid_until, sale?.due_at].some((date = NEVER) => Math.abs(expiresAt - date) <= SAME_PERIOD_MS);

function undisturbed<Of extends Dated>(source: Of, expiresAt: number): Span<Of> {
  const { facts } = source;
  const { sale: { awaited_until = NEVER } = {}, duration, term_ends_at } = facts;
  // Dues are owed by their day, whenever the biller charges.
  const isDues = duration.type === 'fixed_anchor' && !isTrial(facts);
  const isAwaited = !isDues && endsWithBilling(facts, expiresAt);
  return {
    source,
    expiresAt,
    openUntil: isAwaited ? Math.max(expiresAt, awaited_until) : expiresAt,
    pausedUntil: isDues ? term_ends_at : NEVER,
    pausedFor: 'anchor_overdue',
    endsAs: 'expired',
    endsFor: isTrial(facts) ? 'trial_ended' : 'time_ended',
  };
}

function suspend<Of extends Dated>(span: Span<Of>, stop: Stop): Span<Of> {
  const { facts } = span.source;
  const last = lastSecondUnder(stop, facts);
  const isFailedRenewal = stop.hasGrace && endsWithBilling(facts, span.expiresAt);
  if (isFailedRenewal && isTrial(facts)) return { ...span, openUntil: Math.min(span.openUntil, last) };
  if (!isFailedRenewal && span.openUntil < stop.at) return span;
  const openUntil = isFailedRenewal && last > stop.at ? last : Math.min(span.openUntil, last);
  return { ...span, openUntil, pausedUntil: facts.term_ends_at, pausedFor: stop.reason };
}

/** With `mayExtend`, grace can outlast the time that was paid for. */
function cutShort<Of extends Dated>(
  span: Span<Of>,
  stop: Stop & { keepsPaidTime?: boolean },
  mayExtend: boolean,
): Span<Of> {
  const last = lastSecondUnder(stop, span.source.facts);
  const pausedUntil = Math.min(span.pausedUntil, stop.at - SECOND_MS);
  const isExtended =
    mayExtend && last > Math.max(stop.at, span.openUntil) && stop.at <= span.openUntil + SAME_PERIOD_MS;
  const runsOut = stop.keepsPaidTime || Math.max(span.openUntil, span.pausedUntil) < Math.max(last, stop.at);
  if (runsOut && !isExtended) return { ...span, pausedUntil };
  const openUntil = isExtended ? last : Math.min(span.openUntil, last);
  return { ...span, openUntil, pausedUntil, endsAs: 'revoked', endsFor: stop.reason };
}

function spanOf<Of extends Dated>(source: Of, expiresAt: number): Span<Of> {
  const { sale: { suspended, cancelled } = {}, revoked, term_ends_at } = source.facts;
  let span = undisturbed(source, expiresAt);
  if (suspended) span = suspend(span, suspended);
  if (cancelled) span = cutShort(span, cancelled, !suspended);
  if (revoked) span = cutShort(span, revoked, false);
  if (lastSecondOf(span) < term_ends_at || term_ends_at === FOR_EVER) return span;
  const openUntil = Math.min(span.openUntil, term_ends_at);
  return { ...span, openUntil, endsAs: 'expired', endsFor: 'membership_term_reached' };
}

export const lastSecondOf = ({ openUntil, pausedUntil }: Span<Dated>) => Math.max(openUntil, pausedUntil);

/** For the sources of one grant. It does not depend on the time of asking, so access never waits for a job. */
export function spansOf<Of extends Dated>(sources: Of[], timeZone: string): Span<Of>[] {
  // One that was withdrawn keeps the place that it had then, and no longer holds back the others.
  const chains = new Map<number, Map<Of, number>>();
  for (const at of new Set(sources.map(withdrawalOf)))
    chains.set(
      at,
      countedExpiries(
        sources.filter((source) => withdrawalOf(source) >= at),
        timeZone,
      ),
    );
  return sources.map((source) => spanOf(source, expiryOf(source, chains.get(withdrawalOf(source))?.get(source))));
}

/** Of two that tie, the later one. */
const greatest = <Of extends Dated>(spans: Span<Of>[], measure: (span: Span<Of>) => number) =>
  spans.reduce((best, span) => (measure(span) >= measure(best) ? span : best));

/** The source that keeps the grant open for longest. */
export const leadOf = <Of extends Dated>(spans: Span<Of>[]) => greatest(spans, ({ openUntil }) => openUntil);

export const pausingOf = <Of extends Dated>(spans: Span<Of>[]) => greatest(spans, ({ pausedUntil }) => pausedUntil);

export const endingOf = <Of extends Dated>(spans: Span<Of>[]) => greatest(spans, lastSecondOf);

/** A grant's columns. An admin's pause outlasts its expiry, but neither its term nor a revocation. */
export function datesOf(spans: Span<Dated>[], isPaused: boolean) {
  const { source, openUntil, expiresAt, endsAs } = leadOf(spans);
  const ending = endingOf(spans);
  const isWithdrawn = withdrawalOf(ending.source) < FOR_EVER || ending.endsAs === 'revoked';
  const pausable = isWithdrawn ? lastSecondOf(ending) : ending.source.facts.term_ends_at;
  const shown = endsAs === 'revoked' ? Math.min(expiresAt, openUntil) : expiresAt;
  return {
    open_until: new Date(isPaused ? NEVER : openUntil),
    paused_until: new Date(isPaused ? pausable : pausingOf(spans).pausedUntil),
    ends_as: isPaused && isWithdrawn ? ('revoked' as const) : ending.endsAs,
    expires_at: shown >= FOR_EVER ? null : new Date(shown),
    trial_ends_at: isTrial(source.facts) ? new Date(expiresAt) : null,
  };
}
