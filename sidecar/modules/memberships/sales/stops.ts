import { wasCancelled } from '../../orders/index.ts';
import type { Sale, Stop } from '../grants/source.ts';
import { secondOf } from '../instants.ts';
import type { Purchase } from './purchase.ts';

/** What a feed's `revoke_access` can switch off. A lost dispute and an admin's decision always count. */
const FORGIVABLE = ['refund', 'order_cancelled', 'subscription_cancelled'];

/** A stop that is known already keeps its time, or its grace days would never end. */
function dated<Given extends Stop>(now: number, known: Stop | undefined, stop: Given): Given {
  return { ...stop, at: Math.min(secondOf(stop.at), now, known?.at ?? now) };
}

function cancellationOf({ entitlement, mirror, isLastRefunded }: Purchase, sale: Sale, now: number): Sale['cancelled'] {
  const { cancel_reason: reason, cancelled_at, renewal, subscription_ref } = entitlement;
  const at = cancelled_at?.getTime() ?? now;
  const isReplaced = reason === 'subscription_deleted' && subscription_ref === null;
  if (isReplaced || sale.is_dropped) return { at: isReplaced ? at : now, reason: 'plan_changed' };
  if (reason === 'subscription_deleted') return { at, reason: 'subscription_cancelled', hasGrace: !isLastRefunded };
  // A lapse is only the entitlement's own date, which is read by itself.
  if (reason && reason !== 'lapsed') return { at, reason };
  if (renewal !== 'ending' || !mirror || !wasCancelled(mirror)) return undefined;
  const keepsPaidTime = !sale.cancels_at_once || sale.is_stopped;
  return { at: now, reason: 'subscription_cancelled', hasGrace: !sale.is_stopped && !isLastRefunded, keepsPaidTime };
}

export function suspensionOf({ entitlement, suspensions }: Purchase, sale: Sale, now: number): Stop | undefined {
  const { reason, since } = suspensions.find((one) => one.reason !== 'non_payment') ?? suspensions[0] ?? {};
  // Ending the subscription lifts its suspension, and must not give the grace days a second time.
  if (!reason) return entitlement.status === 'cancelled' ? sale.suspended : undefined;
  const known = sale.suspended?.reason === reason ? sale.suspended : undefined;
  return dated(now, known, { at: Number(since), reason, hasGrace: reason === 'non_payment' });
}

/** `isUnpaid`: the payment that brought the plan was given back, and no other has followed. */
export function cancelledAs(purchase: Purchase, sale: Sale, now: number, isUnpaid: boolean): Sale['cancelled'] {
  const stop: Sale['cancelled'] =
    isUnpaid && !sale.is_dropped ? { at: now, reason: 'refund' } : cancellationOf(purchase, sale, now);
  if (!stop || (!sale.revokes_access && FORGIVABLE.includes(stop.reason))) return undefined;
  const known = sale.cancelled?.keepsPaidTime && !stop.keepsPaidTime ? undefined : sale.cancelled;
  return dated(now, known, stop);
}
