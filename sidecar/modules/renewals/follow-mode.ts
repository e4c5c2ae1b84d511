import { daysAfter } from '../../../shared/calendar.ts';
import type { Change } from '../../platform/context.ts';
import { amendEntitlement, announce, type Entitlement, type Provisioner, statusAt } from '../entitlements/index.ts';
import { type Billing, supersededAt } from './billing.ts';
import { hasEnded } from './end-requests.ts';
import { CANCELLATION_SCHEDULED, CANCELLATION_WITHDRAWN } from './events.ts';
import type { Followed } from './followed.ts';
import { isOpen } from './judge-bills.ts';

/** How long an entitlement stays active past its expiry, in days. */
export const CARRY = { awaitingCharge: 3, afterLastAttempt: 14, atMost: 60 };

const REASONS = {
  automatic: 'Its subscription renews it.',
  ending: 'It will end with the time that is paid for.',
  manual: 'No subscription renews it.',
};

function modeOf(billing: Billing, { is_ending }: Followed): Entitlement['renewal'] {
  const { ref, isDropped, mirror, request, renewals, policies } = billing;
  if (billing.willCharge) return 'automatic';
  const isLeftToCustomer =
    !(mirror || request) ||
    isDropped ||
    mirror?.state === 'completed' ||
    supersededAt(renewals, ref) ||
    !policies.renewal.auto_renew.value;
  return is_ending || !isLeftToCustomer ? 'ending' : 'manual';
}

function carriedUntil(expiry: Date, { mirror, bills }: Billing): Date | null {
  const failures = bills.filter(isOpen).map(({ lastFailedAt }) => lastFailedAt.getTime());
  if (failures.length === 0 && mirror?.pay_by) return daysAfter(mirror.pay_by, CARRY.awaitingCharge);
  if (failures.length > 0 || mirror?.state === 'collecting') {
    const waited = daysAfter(new Date(Math.max(expiry.getTime(), ...failures)), CARRY.afterLastAttempt);
    return new Date(Math.min(waited.getTime(), daysAfter(expiry, CARRY.atMost).getTime()));
  }
  // After a refunded renewal, no charge is near.
  const awaited = daysAfter(expiry, CARRY.awaitingCharge);
  return (mirror?.next_billing_at ?? expiry) <= awaited ? awaited : null;
}

/** Keeps the entitlement's subscription, its way of renewing and its wait for the biller in line with the mirror. */
export async function followMode(
  change: Change,
  provisioners: Provisioner[],
  entitlement: Entitlement,
  billing: Billing,
  followed: Followed,
): Promise<Entitlement> {
  const { expires_at, renewal: before } = entitlement;
  const subscription_ref = billing.isDropped ? null : billing.ref;
  const renewal = modeOf(billing, followed);
  const carried_until = renewal === 'automatic' && expires_at ? carriedUntil(expires_at, billing) : null;
  const isSameSubscription = subscription_ref === entitlement.subscription_ref;
  const fields = {
    ...(!isSameSubscription && { subscription_ref }),
    ...(renewal !== before && { renewal }),
    ...(carried_until?.getTime() !== entitlement.carried_until?.getTime() && { carried_until }),
  };
  if (Object.keys(fields).length === 0) return entitlement;

  const because = carried_until ? `${REASONS.automatic} It stays active while the biller collects.` : REASONS[renewal];
  const isByPolicy = before === 'automatic' && renewal === 'manual' && !billing.policies.renewal.auto_renew.value;
  const decidedBy = isByPolicy ? [billing.policies.renewal.auto_renew] : undefined;
  const updated = await amendEntitlement(change, provisioners, entitlement, fields, { because, decidedBy });

  if (renewal === before || !isSameSubscription || statusAt(change.now, updated) !== 'active') return updated;
  const details = { subscription: subscription_ref };
  if (renewal === 'ending' && !billing.mirror?.deleted_at)
    await announce(change, updated, CANCELLATION_SCHEDULED, { because, details });
  if (before === 'ending' && renewal === 'automatic' && !hasEnded(billing.mirror))
    await announce(change, updated, CANCELLATION_WITHDRAWN, { because, details });
  return updated;
}
