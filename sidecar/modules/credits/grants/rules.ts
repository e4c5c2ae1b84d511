import { addPeriod, daysAfter } from '../../../../shared/calendar.ts';
import { larger, smaller } from '../../../../shared/money.ts';
import type { Policies } from '../../../../shared/policies/index.ts';
import { type Entitlement, isRevoked } from '../../entitlements/index.ts';
import { MAX_UNITS } from '../../ledger/index.ts';
import type { Payment } from '../../orders/index.ts';
import type { Grant } from '../tables.ts';

/** What is known of the payment that a grant came with. */
export type Sale = Pick<Payment, 'quantity' | 'paid' | 'refunded' | 'isRefunded' | 'isVoid'>;

const worthOf = ({ unit_amount }: Grant, units: number) => smaller(BigInt(unit_amount) * BigInt(units), MAX_UNITS);

export const amountOf = (grant: Grant) => worthOf(grant, grant.units_to - grant.units_after);

export const monthsOf = ({ kind }: Grant, { credit }: Policies) =>
  kind === 'purchased' ? credit.purchased_expiration_months : credit.expiration_months;

export function datesOf(grant: Grant, policies: Policies, timeZone: string) {
  const { grace_days_before_expiration: warning, grace_days_after_expiration: grace } = policies.credit;
  const { value } = monthsOf(grant, policies);
  if (value === 0) return {};
  const expires_at = addPeriod(grant.granted_at, { unit: 'month', value }, timeZone);
  const warn_at = daysAfter(expires_at, -warning.value);
  return {
    expires_at,
    ends_at: daysAfter(expires_at, grace.value),
    // A warning on the day of the grant would say nothing new.
    warn_at: warning.value > 0 && warn_at > daysAfter(grant.granted_at, 1) ? warn_at : null,
  };
}

export const meetsRefund = ({ cancel_reason }: Entitlement, sale: Sale | undefined) =>
  cancel_reason === 'refund' || (sale !== undefined && (sale.isRefunded || sale.refunded > 0n));

/** How much of the grant should be taken back in all, whatever was spent. It can fall again. */
export function forfeitOf(grant: Grant, entitlement: Entitlement, sale: Sale | undefined): bigint {
  const all = amountOf(grant);
  const { on_refund } = grant;
  if (entitlement.cancel_reason === 'refund' ? on_refund === 'forfeit' : isRevoked(entitlement)) return all;
  if (!sale) return 0n;
  if (sale.isRefunded || (sale.paid > 0n && sale.refunded >= sale.paid)) return on_refund === 'retain' ? 0n : all;
  if (sale.isVoid) return all;
  const unbought = worthOf(grant, Math.max(0, grant.units_to - Math.max(sale.quantity, grant.units_after)));
  const share = on_refund === 'proportional' && sale.paid > 0n ? (all * sale.refunded) / sale.paid : 0n;
  return larger(unbought, share);
}

/** Credits that were bought on their own outlive the subscription that bought them. */
export function isFrozen({ kind }: Grant, entitlement: Entitlement): boolean {
  if (isRevoked(entitlement)) return false;
  return entitlement.status === 'cancelled' ? kind === 'included' : entitlement.suspended_at !== null;
}
