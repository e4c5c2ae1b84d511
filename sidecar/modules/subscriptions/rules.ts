import { addPeriod, type Period } from '../../../shared/calendar.ts';
import type { Policies } from '../../../shared/policies/index.ts';
import type { Plan, Setup, Status, Subscription, Term } from './model.ts';

export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;
const ASK_FOR_CARD_MS = 3 * DAY_MS;
export const NOTHING_HELD = { base: 0, gross: 0 };

const NEXT_STATUSES: Record<Status, Status[]> = {
  not_started: ['active', 'past_due', 'unpaid', 'cancelled'],
  active: ['past_due', 'unpaid', 'paused', 'cancelled', 'completed'],
  past_due: ['active', 'unpaid', 'cancelled'],
  unpaid: ['active', 'cancelled'],
  paused: ['active', 'cancelled'],
  cancelled: [],
  completed: [],
};

/** A move that is not listed is a fault of ours, and rolls everything back. */
export function moveTo(subscription: Subscription, status: Status): void {
  if (status !== subscription.status && !NEXT_STATUSES[subscription.status].includes(status))
    throw new Error(`A subscription that is ${subscription.status} cannot become ${status}.`);
  subscription.status = status;
}

export const hasEnded = ({ status }: Subscription) => NEXT_STATUSES[status].length === 0;

export const isPaidUp = ({ setup, term }: Subscription) => setup.cycles !== null && term.payments >= setup.cycles;

export const isInTrial = ({ setup, term }: Subscription) => setup.trial !== null && term.payments === 0;

export const isSameInterval = (one: Period, other: Period) => one.unit === other.unit && one.value === other.value;

export function setupUnder(setup: Setup, { brings }: Pick<Plan, 'brings'>): Setup {
  if (!brings) return setup;
  const { cycles = setup.cycles, tax } = brings;
  return { ...setup, cycles, tax: tax ? { address: setup.tax.address, ...tax } : setup.tax };
}

export function adoptPlan(subscription: Subscription, plan: Plan): void {
  subscription.setup = setupUnder(subscription.setup, plan);
  subscription.plan = plan.brings ? { ...plan, brings: undefined } : plan;
}

/** Too late for a payment to count from the old date: the grace days are over, or the whole period is. */
export const isTooLateFor = (period: Term, { renewal }: Policies, now: Date) =>
  now.getTime() > period.start + renewal.grace_days_post_expiry.value * DAY_MS || now.getTime() >= period.end;

/** No time at all, from which the next period is counted. */
export function termAt(instant: number, { interval }: Plan, payments = 0): Term {
  return { start: instant, end: instant, anchor: instant, periods: 0, interval, payments, held: NOTHING_HELD };
}

/** Periods are counted from the anchor: 31 January, 28 February, 31 March. Another interval begins a new count. */
export function termAfter(term: Term, { interval }: Plan, timeZone: string): Term {
  const [anchor, periods] = isSameInterval(term.interval, interval) ? [term.anchor, term.periods + 1] : [term.end, 1];
  const end = addPeriod(new Date(anchor), { ...interval, value: interval.value * periods }, timeZone).getTime();
  return { start: term.end, end, anchor, periods, interval, payments: term.payments + 1, held: NOTHING_HELD };
}

/** When the billing run next has something to do for it. A payment that is under way comes first. */
export function dueAtOf(subscription: Subscription, now: Date): Date | null {
  const { attempt_id, bill, status, ending, resume_at, term, restart, warn_at } = subscription;
  if (hasEnded(subscription)) return null;
  if (attempt_id !== null) return bill?.slow_at ? new Date(bill.slow_at) : null;
  if (ending === 'now') return now;
  const steps = bill
    ? [bill.charge_at, bill.give_up_at, bill.cancel_at]
    : status === 'paused' && !ending
      ? [resume_at]
      : [(restart ?? term).end, warn_at];
  const times = steps.filter((time) => time !== undefined);
  return times.length > 0 ? new Date(Math.min(...times)) : null;
}

export const lacksCard = ({ method, setup, plan }: Subscription) =>
  !method && setup.collection === 'automatic' && plan.unit_amount > 0;

/** When to ask for a card, or for a new one. A card works through the last day of its month. */
export function warnAtOf(subscription: Subscription, daysBefore: number): number | undefined {
  const { method, warned_of, setup, term } = subscription;
  if (lacksCard(subscription)) return term.end - ASK_FOR_CARD_MS;
  const expires = method?.expires;
  if (!expires || expires === warned_of || daysBefore === 0 || setup.collection !== 'automatic') return undefined;
  const [year = 0, month = 0] = expires.split('-').map(Number);
  return Date.UTC(year, month) - daysBefore * DAY_MS;
}
