import { addPeriod, daysBetween } from '../../../../shared/calendar.ts';
import { divideHalfUp } from '../../../../shared/money.ts';
import type { STRATEGIES } from '../../../../shared/policies/index.ts';
import type { Plan, Term } from '../model.ts';
import { isSameInterval, NOTHING_HELD, termAfter, termAt } from '../rules.ts';

export type Strategy = (typeof STRATEGIES)[number];
export type Immediate = Exclude<Strategy, 'auto' | 'at_period_end'>;

type Value = Omit<Term['held'], 'days'>;

export interface Switch {
  term: Term;
  plan: Plan;
  /** What one whole period of the new plan is worth, as that payment. */
  worth(payment: number): Value;
  isDowngrade: boolean;
  now: Date;
  timeZone: string;
}

/** Kept exact, so that a difference of two is rounded once. */
export interface Share {
  of: Value;
  part: number;
  whole: number;
}

export interface Proration {
  term: Term;
  /** What the new plan costs, and what the old one still holds. */
  bought: Share;
  unused: Share;
  /** The most that a negative result gives as credit. */
  creditable: Share;
}

const all = (of: Value): Share => ({ of, part: 1, whole: 1 });
const NONE = all(NOTHING_HELD);

/** Half a minor unit rounds away from zero. */
export function difference(side: keyof Value, one: Share, other: Share = NONE): number {
  const scaled = ({ of, part }: Share, by: Share) => BigInt(of[side]) * BigInt(part) * BigInt(by.whole);
  const [exact, whole] = [scaled(one, other) - scaled(other, one), BigInt(one.whole * other.whole)];
  return exact < 0n ? 0 - Number(divideHalfUp(-exact, whole)) : Number(divideHalfUp(exact, whole));
}

const daysIn = ({ start, end }: Term, timeZone: string) =>
  Math.max(daysBetween(new Date(start), new Date(end), timeZone), 1);

export function unusedOf(term: Term, now: Date, timeZone: string): Share {
  const part = Math.max(daysBetween(new Date(Math.max(now.getTime(), term.start)), new Date(term.end), timeZone), 0);
  return { of: term.held, part, whole: term.held.days ?? daysIn(term, timeZone) };
}

/** Lowers what the term holds, so that the time left is worth no more than `most` with tax. */
export function worthAtMost(term: Term, most: number, now: Date, timeZone: string): Term {
  const unused = difference('gross', unusedOf(term, now, timeZone));
  if (unused <= most) return term;
  const scaled = (side: keyof Value) =>
    Number((BigInt(term.held[side]) * BigInt(Math.max(most, 0))) / BigInt(Math.max(unused, 1)));
  return { ...term, held: { ...term.held, base: scaled('base'), gross: scaled('gross') } };
}

function measure({ term, plan, now, timeZone, worth }: Switch) {
  const unused = unusedOf(term, now, timeZone);
  const daysLeft = unused.part;
  const isOnePeriod = term.periods > 0 && isSameInterval(term.interval, plan.interval);
  const days = isOnePeriod
    ? daysIn(term, timeZone)
    : daysBetween(now, addPeriod(now, plan.interval, timeZone), timeZone);
  const price = worth(term.payments);
  const fresh = termAfter(termAt(now.getTime(), plan, term.payments), plan, timeZone);
  return {
    daysLeft,
    unused,
    rest: { of: price, part: daysLeft, whole: days },
    kept: { ...term, held: { ...price, days } },
    fresh: { ...fresh, held: worth(fresh.payments) },
  };
}

type Rule = (wish: Switch, measured: ReturnType<typeof measure>) => Omit<Proration, 'creditable'>;

const RULES: Record<Immediate, Rule> = {
  keep_date: (_wish, { kept, rest, unused }) => ({ term: kept, bought: rest, unused }),
  reset_period: (_wish, { fresh, unused }) => ({ term: fresh, bought: all(fresh.held), unused }),
  cost_based({ term: old, plan }, { kept, fresh }) {
    const term = isSameInterval(old.interval, plan.interval) ? kept : fresh;
    return { term, bought: all(term.held), unused: all(old.held) };
  },
  add_remaining_days({ timeZone }, { fresh, daysLeft, unused }) {
    const end = addPeriod(new Date(fresh.end), { unit: 'day', value: daysLeft }, timeZone).getTime();
    const held = {
      base: fresh.held.base + difference('base', unused),
      gross: fresh.held.gross + difference('gross', unused),
    };
    return { term: { ...fresh, end, anchor: end, periods: 0, held }, bought: all(fresh.held), unused: NONE };
  },
  credit_next_invoice({ term, isDowngrade }, { kept, rest, unused }) {
    // What is credited is no longer held, so it cannot be credited again.
    if (!isDowngrade) return { term: { ...term, held: NOTHING_HELD }, bought: NONE, unused };
    return difference('base', rest, unused) < 0
      ? { term: kept, bought: rest, unused }
      : { term, bought: NONE, unused: NONE };
  },
  none: ({ term }) => ({ term, bought: NONE, unused: NONE }),
};

export function prorate(strategy: Immediate, wish: Switch): Proration {
  const measured = measure(wish);
  return { ...RULES[strategy](wish, measured), creditable: measured.unused };
}
