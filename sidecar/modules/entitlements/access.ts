import { daysAfter } from '../../../shared/calendar.ts';
import type { Policies } from '../../../shared/policies/index.ts';
import { statusAt } from './lifecycle.ts';
import type { Entitlement } from './tables.ts';

export const graceEnd = ({ expires_at }: Entitlement, { renewal }: Policies) =>
  expires_at && daysAfter(expires_at, renewal.grace_days_post_expiry.value);

/** Whether what it holds is switched on: while it is active, and through the grace days after it expires. */
export function givesAccess(now: Date, entitlement: Entitlement, policies: Policies): boolean {
  const status = statusAt(now, entitlement);
  return status === 'active' || (status === 'expired' && now <= (graceEnd(entitlement, policies) ?? now));
}
