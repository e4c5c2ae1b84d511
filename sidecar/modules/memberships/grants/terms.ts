import type { Context } from '../../../platform/context.ts';
import { FOR_EVER } from '../instants.ts';
import { planStatusAt } from '../plans/queries.ts';
import { type Term, termEnd } from '../plans/term.ts';
import type { Plan } from '../tables.ts';
import { leadOf, type Span } from './dates.ts';
import type { Duration, Facts } from './source.ts';

/** What a feed says in place of its plan. */
export interface Overrides {
  duration?: Duration;
  term?: Term;
  graceDays?: number;
}

export function durationOf(
  { duration_type: type, duration_days, billing_anchor_day }: Plan,
  fallback?: Duration,
): Duration {
  if (type === 'fixed_days') return { type, days: duration_days as number };
  if (type === 'fixed_anchor') return { type, day: billing_anchor_day as number };
  return (type === 'subscription_mirror' && fallback) || { type };
}

export const termOf = (plan: Plan, { term }: Overrides): Term =>
  term && term.mode !== 'none' ? term : JSON.parse(plan.membership_term);

/** Why the plan takes no new member. */
export async function whyClosed(
  { now, site }: Context,
  plan: Plan,
  overrides: Overrides = {},
): Promise<string | undefined> {
  const status = planStatusAt(now, plan);
  if (status !== 'active') return status === 'draft' ? 'is a draft' : 'is inactive';
  const isOver = termEnd(termOf(plan, overrides), now.getTime(), (await site()).timeZone) < now.getTime();
  return isOver ? 'has a term that is over' : undefined;
}

interface Start {
  since: number;
  timeZone: string;
  /** What the member still has on the plan. */
  standing: Span[];
  /** Its time is added to theirs. */
  isStacked?: boolean;
}

/** The terms of a new source. Somebody who pays dues again keeps their day and their term. */
export function bakeTerms(plan: Plan, overrides: Overrides, { since, timeZone, standing, isStacked }: Start) {
  const duration = durationOf(plan, overrides.duration);
  const unrevoked = standing.filter(({ endsAs }) => endsAs === 'expired');
  const dues = unrevoked.findLast(({ source }) => source.facts.duration.type === 'fixed_anchor')?.source.facts;
  const held = isStacked && unrevoked.length > 0 ? leadOf(unrevoked).expiresAt : since;
  const term_ends_at = termEnd(termOf(plan, overrides), held < FOR_EVER ? Math.max(held, since) : since, timeZone);
  const continues = duration.type === 'fixed_anchor' && dues && dues.term_ends_at > held;
  return {
    since,
    duration: continues ? dues.duration : duration,
    term_ends_at: continues ? dues.term_ends_at : term_ends_at,
    grace_days: overrides.graceDays ?? plan.grace_period_days,
  } satisfies Partial<Facts>;
}
