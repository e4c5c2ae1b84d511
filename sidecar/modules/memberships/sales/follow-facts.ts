import { activeUntil } from '../../entitlements/index.ts';
import { isOwnSubscription, isPaidInFull, PAID_BY_HAND } from '../../orders/index.ts';
import { SAME_PERIOD_MS } from '../grants/dates.ts';
import type { Facts, Sale } from '../grants/source.ts';
import { SECOND_MS, secondOf } from '../instants.ts';
import { paidTimeOf } from './paid-time.ts';
import { isBilledTrial, type Purchase, wasRenewed } from './purchase.ts';
import { cancelledAs, suspensionOf } from './stops.ts';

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

/** A biller can say that it is a trial after it has reported the order. */
export const turnsOutTrial = (purchase: Purchase, { trial_ends_at }: Facts) =>
  trial_ends_at === undefined && isBilledTrial(purchase) && !wasRenewed(purchase);

/** The facts of a source as its entitlement now has them. It depends on no order of reports. */
export function followFacts(purchase: Purchase, known: Facts, instant: Date, timeZone: string): Facts {
  const { entitlement, mirror, failures } = purchase;
  const { expires_at, subscription_ref, renewal } = entitlement;
  const [now, sale] = [secondOf(instant), known.sale as Sale];
  const paid_until = expires_at ? secondOf(expires_at) : undefined;
  const subscription = subscription_ref ?? sale.subscription;

  const beganAsTrial = known.trial_ends_at !== undefined || turnsOutTrial(purchase, known);
  const { payments, periods, restarts, termEndsAt } = paidTimeOf(purchase, known, beganAsTrial, timeZone);
  const isTrial = beganAsTrial && payments.length === 0;
  const followed = isTrial ? trialEndOf(purchase, known.trial_ends_at) : known.trial_ends_at;
  const trial_ends_at = sale.is_trial_refused ? known.since - SECOND_MS : followed;

  const renews = renewal === 'automatic' && entitlement.status === 'active';
  const isAwaited = renews && !(isTrial && sale.is_trial_refused);
  const isStillDue = periods.length === sale.periods?.length && sale.due_at !== undefined;
  const isPaidSince = known.revoked && payments.some((at) => at > Number(known.revoked?.at));
  return {
    ...known,
    payments,
    trial_ends_at,
    term_ends_at: termEndsAt,
    has_replaced: known.has_replaced && restarts <= (sale.restarts ?? 0),
    revoked: isPaidSince ? undefined : known.revoked,
    sale: {
      ...sale,
      ...{ subscription, renews, paid_until, failures, periods, restarts },
      is_paused: mirror?.status === 'paused',
      is_stopped: sale.is_stopped && !isPaidSince && (sale.renews || !renews),
      due_at: isTrial ? trial_ends_at : isStillDue ? sale.due_at : paid_until,
      awaited_until: isAwaited ? awaitedUntil(purchase, isTrial ? trial_ends_at : undefined) : undefined,
      is_bound: Boolean(subscription) && !renews && sale.revokes_access && !(mirror && isPaidInFull(mirror)),
      suspended: suspensionOf(purchase, sale, now),
      cancelled: cancelledAs(purchase, sale, now, !beganAsTrial && payments.length === 0),
    },
  };
}
