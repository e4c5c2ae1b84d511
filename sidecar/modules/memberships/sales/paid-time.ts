import { periodEnd } from '../grants/dates.ts';
import type { Facts, PaidPeriod, Sale } from '../grants/source.ts';
import { DAY_MS, NEVER, secondOf } from '../instants.ts';
import { termEnd } from '../plans/term.ts';
import type { LaterPayment, Purchase } from './purchase.ts';

/** A payment this near the end of the term would buy next to nothing of it. */
export const TERM_SLACK_MS = DAY_MS;

type Entry = PaidPeriod & { payment?: LaterPayment };

const timeOf = ({ paidAt }: LaterPayment) => secondOf(paidAt);

function entriesOf({ entitlement, first, later }: Purchase, facts: Facts, beganAsTrial: boolean): Entry[] {
  const { came_with, earlier = [] } = facts.sale as Sale;
  const { since } = facts;
  const opening = came_with ? later.find(({ lineId }) => lineId === came_with.line) : first;
  const following = later.filter((payment) => !came_with || (payment !== opening && timeOf(payment) > since));
  const whole = (at: number) => ({
    at,
    duration: earlier.find(({ before }) => at < before)?.duration ?? facts.duration,
  });
  // Where a biller's line does not say up to when it is priced, its subscription does.
  const partial = (at: number, paidUntil: Date | null | undefined, isLast: boolean) => ({
    at,
    until: secondOf(paidUntil ?? (isLast ? entitlement.expires_at : null) ?? at),
  });
  const hasDates =
    facts.duration.type === 'fixed_days' && Boolean(entitlement.subscription_ref ?? facts.sale?.subscription);

  const entries: Entry[] = [];
  if (!beganAsTrial && (opening || !came_with?.line)) {
    const isChange = hasDates && !(opening?.addsTime ?? !came_with);
    entries.push(isChange ? partial(since, opening?.paidUntil, following.length === 0) : whole(since));
  }
  for (const payment of following) {
    const [at, isStillTrial] = [timeOf(payment), beganAsTrial && entries.length === 0];
    if (payment.buysTime && !(isStillTrial && payment.isAnew && payment.paid === 0n))
      entries.push({ ...whole(at), payment });
    else if (hasDates && !isStillTrial)
      entries.push({ ...partial(at, payment.paidUntil, payment === following.at(-1)), payment });
  }
  return entries;
}

/** A subscription's own renewals stop at the term. Buying anew begins another, except for dues that are kept up. */
function termEndOf(entries: Entry[], { length, first_end }: Sale['term'], timeZone: string): number {
  let [end, paid] = [first_end, NEVER];
  for (const entry of entries) {
    const { at, payment } = entry;
    const start = Math.max(paid, at);
    const isDues = 'duration' in entry && entry.duration.type === 'fixed_anchor' && start + TERM_SLACK_MS < end;
    if (payment?.isAnew && !isDues)
      end = Math.max(end, termEnd(length, payment.subscriptionRef ? at : start, timeZone));
    paid = Math.min(end, 'until' in entry ? entry.until : periodEnd(entry.duration, start, timeZone));
  }
  return end;
}

/** What the payments that stand have bought of one plan. */
export function paidTimeOf(purchase: Purchase, facts: Facts, beganAsTrial: boolean, timeZone: string) {
  const entries = entriesOf(purchase, facts, beganAsTrial);
  const bought = entries.filter(({ payment }) => payment?.buysTime ?? true);
  return {
    payments: bought.map(({ at }) => at),
    periods: entries.map(({ payment: _payment, ...period }): PaidPeriod => period),
    restarts: bought.filter(({ payment }) => payment?.isAnew).length,
    termEndsAt: termEndOf(entries, (facts.sale as Sale).term, timeZone),
  };
}
