import type { Subscription, Term } from './model.ts';
import { hasEnded, isPaidUp, termAfter, termAt } from './rules.ts';

// What lies ahead of a subscription, as things stand.

/** What its next paid period follows. */
function lastTermOf({ setup: { trial }, term, restart, bills, plan }: Subscription): Term {
  return restart ?? (trial && bills === 0 ? termAt(trial.end, plan) : term);
}

export function nextBillingOf(subscription: Subscription): number | undefined {
  const { bill, status, ending, resume_at, term } = subscription;
  if (hasEnded(subscription) || ending || isPaidUp(subscription)) return undefined;
  if (status === 'paused') return resume_at && Math.max(resume_at, term.end);
  if (!bill || bill.reason === 'change') return lastTermOf(subscription).end;
  if (status === 'past_due' || status === 'unpaid') return bill.charge_at;
  return bill.pay_by ? bill.term.end : bill.term.start;
}

/** The end of the last period of a fixed number. */
export function expiryOf(subscription: Subscription, timeZone: string): number | undefined {
  const { setup, plan, next_plan = plan, term, status } = subscription;
  if (setup.cycles === null || status === 'cancelled') return undefined;
  if (isPaidUp(subscription)) return term.end;
  const next = termAfter(lastTermOf(subscription), next_plan, timeZone);
  const further = setup.cycles - next.payments;
  const last =
    further > 0 ? termAfter({ ...next, periods: next.periods + further - 1 }, next_plan, timeZone).end : next.end;
  // A later date cannot be written in the usual form.
  return last < Date.UTC(10_000, 0) ? last : undefined;
}
