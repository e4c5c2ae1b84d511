import { activeUntil } from '../../entitlements/index.ts';
import { isOwnSubscription, isPaidInFull, PAID_BY_HAND, wasCancelled } from '../../orders/index.ts';
import { isAmong } from '../feeds/queries.ts';
import { SAME_PERIOD_MS } from '../grants/dates.ts';
import type { Facts, Sale, Stop } from '../grants/source.ts';
import { DAY_MS, secondOf } from '../instants.ts';
import { termEnd } from '../plans/term.ts';
import { buysTime, isBilledTrial, type Purchase } from './purchase.ts';

/** A payment this near the end of the term would buy next to nothing of it. */
export const TERM_SLACK_MS = DAY_MS;

/** What a feed's `revoke_access` can switch off. A lost dispute and an admin's decision always count. */
const FORGIVABLE = ['refund', 'order_cancelled', 'subscription_cancelled'];

/** A stop that is known already keeps its time, or its grace days would never end. */
function dated<Given extends Stop>(now: number, known: Stop | undefined, stop: Given): Given {
  return { ...stop, at: Math.min(secondOf(stop.at), now, known?.at ?? now) };
}

function cancellationOf({ entitlement, goods, mirror }: Purchase, sale: Sale, now: number): Sale['cancelled'] {
  const { cancel_reason: reason, cancelled_at, renewal, subscription_ref } = entitlement;
  const at = cancelled_at?.getTime() ?? now;
  const isReplaced = reason === 'subscription_deleted' && subscription_ref === null;
  if (isReplaced || !isAmong(sale.item, goods)) return { at: isReplaced ? at : now, reason: 'plan_changed' };
  if (reason === 'subscription_deleted') return { at, reason: 'subscription_cancelled', hasGrace: true };
  // A lapse is only the entitlement's own date, which is read by itself.
  if (reason && reason !== 'lapsed') return { at, reason };
  if (renewal !== 'ending' || !mirror || !wasCancelled(mirror)) return undefined;
  const keepsPaidTime = !sale.cancels_at_once || sale.is_stopped;
  return { at: now, reason: 'subscription_cancelled', hasGrace: !sale.is_stopped, keepsPaidTime };
}

function suspensionOf({ entitlement, suspensions }: Purchase, sale: Sale, now: number): Stop | undefined {
  const { reason, since } = suspensions.find((one) => one.reason !== 'non_payment') ?? suspensions[0] ?? {};
  // Ending the subscription lifts its suspension, and must not give the grace days a second time.
  if (!reason) return entitlement.status === 'cancelled' ? sale.suspended : undefined;
  const known = sale.suspended?.reason === reason ? sale.suspended : undefined;
  return dated(now, known, { at: Number(since), reason, hasGrace: reason === 'non_payment' });
}

function cancelledAs(purchase: Purchase, sale: Sale, now: number): Sale['cancelled'] {
  const stop = cancellationOf(purchase, sale, now);
  if (!stop || (!sale.revokes_access && FORGIVABLE.includes(stop.reason))) return undefined;
  const known = sale.cancelled?.keepsPaidTime && !stop.keepsPaidTime ? undefined : sale.cancelled;
  return dated(now, known, stop);
}

/** When the buyer chose to pay again, as against being charged again by the same subscription. */
function restartsOf({ first, later }: Purchase): number[] {
  const payments = later.filter(buysTime);
  return payments
    .filter(
      ({ subscriptionRef }, index) =>
        !subscriptionRef || subscriptionRef !== (payments[index - 1] ?? first)?.subscriptionRef,
    )
    .map(({ paidAt }) => secondOf(paidAt));
}

/** Buying it anew after the term begins another. */
const termEndAfter = (restarts: number[], { length, first_end }: Sale['term'], timeZone: string) =>
  restarts.reduce(
    (end, at) => (at + TERM_SLACK_MS < end ? end : termEnd(length, Math.max(at, end), timeZone)),
    first_end,
  );

/**
 * A billed trial's end moves with its subscription's, but not when the biller opens the next period ahead of charging
 * for it. A store's second subscription brings no second trial.
 */
function trialEndOf(
  { entitlement: { subscription_ref: ref, expires_at }, first, mirror }: Purchase,
  known: number | undefined,
) {
  if (!ref || !expires_at) return known;
  const billed = secondOf(expires_at);
  if (known === undefined || isOwnSubscription(ref)) return billed;
  if (ref !== (first?.subscriptionRef ?? ref)) return known;
  return !mirror || mirror.status === 'trialing' || mirror.seen_at.getTime() < known ? billed : Math.min(known, billed);
}

/** Until when access is kept for a charge that is expected. A trial is not kept through failures. */
function awaitedUntil({ entitlement, failures, mirror }: Purchase, trialEnd: number | undefined): number | undefined {
  const until = activeUntil(entitlement);
  if (!until || trialEnd === undefined) return until ? secondOf(until) : undefined;
  if (failures > 0 || mirror?.status === PAID_BY_HAND) return undefined;
  return Math.min(secondOf(until), trialEnd + SAME_PERIOD_MS);
}

/** The facts of a source as its entitlement now has them. It depends on no order of reports. */
export function followFacts(purchase: Purchase, known: Facts, instant: Date, timeZone: string): Facts {
  const { entitlement, later, mirror, failures } = purchase;
  const { expires_at, subscription_ref, renewal } = entitlement;
  const [now, sale] = [secondOf(instant), known.sale as Sale];
  const renewals = later.filter(buysTime).map(({ paidAt }) => secondOf(paidAt));
  const paid_until = expires_at ? secondOf(expires_at) : undefined;
  const subscription = subscription_ref ?? sale.subscription;

  // A store can name the subscription after it has reported the order.
  const beganAsTrial = known.trial_ends_at !== undefined || (isBilledTrial(purchase) && renewals.length === 0);
  const counted = sale.counts_from_start ? renewals : renewals.filter((at) => at > known.since);
  const payments = beganAsTrial ? renewals : [known.since, ...counted];
  const isTrial = beganAsTrial && payments.length === 0;
  const trial_ends_at = isTrial ? trialEndOf(purchase, known.trial_ends_at) : known.trial_ends_at;
  const restarts = restartsOf(purchase);

  const renews = renewal === 'automatic' && entitlement.status === 'active';
  const isStillDue = payments.length === known.payments.length && sale.due_at !== undefined;
  const isPaidSince = known.revoked && renewals.some((at) => at > Number(known.revoked?.at));
  return {
    ...known,
    payments,
    trial_ends_at,
    term_ends_at: termEndAfter(restarts, sale.term, timeZone),
    has_replaced: known.has_replaced && restarts.length <= (sale.restarts ?? 0),
    revoked: isPaidSince ? undefined : known.revoked,
    sale: {
      ...sale,
      ...{ subscription, renews, paid_until, failures },
      restarts: restarts.length,
      is_stopped: sale.is_stopped && !isPaidSince && (sale.renews || !renews),
      due_at: isTrial ? trial_ends_at : isStillDue ? sale.due_at : paid_until,
      awaited_until: renews ? awaitedUntil(purchase, isTrial ? trial_ends_at : undefined) : undefined,
      is_bound: Boolean(subscription) && !renews && sale.revokes_access && !(mirror && isPaidInFull(mirror)),
      suspended: suspensionOf(purchase, sale, now),
      cancelled: cancelledAs(purchase, sale, now),
    },
  };
}
