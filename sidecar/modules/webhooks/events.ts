import type { DomainEvent } from '../../platform/context.ts';
import { MEMBERSHIP_EVENTS, PLAN_EVENTS } from '../memberships/index.ts';

const FAMILIES = {
  order: ['placed', 'paid', 'cancelled', 'refunded'],
  quote: [
    ...['created', 'changed', 'sent', 'resent', 'viewed', 'commented', 'accepted', 'rejected', 'expired'],
    ...['ordered', 'paid', 'fulfilled'],
  ],
  invoice: ['issued', 'paid', 'voided'],
  credit_note: ['issued'],
  subscription: [
    ...['created', 'updated', 'payment_failed', 'unpaid', 'recovered', 'paused', 'resumed', 'cancellation_scheduled'],
    ...['cancellation_withdrawn', 'cancelled', 'completed', 'change_requested', 'change_scheduled', 'plan_changed'],
    ...[
      'credited',
      'card_expiring',
      'card_needed',
      'card_changed',
      'set_aside',
      'change_rejected',
      'change_unscheduled',
    ],
  ],
  entitlement: [
    ...['created', 'approval_requested', 'provisioning_approved', 'provisioning_rejected', 'provisioning_failed'],
    ...['provisioned', 'reclassified', 'renewal_reminder', 'expiry_reminder', 'renewal_due', 'renewed'],
    ...['renewal_reverted', 'tier_changed', 'payment_failed', 'suspended', 'resumed', 'cancellation_scheduled'],
    ...['cancellation_withdrawn', 'expired', 'cancelled', 'deprovisioned', 'reinstated', 'purged'],
  ],
  license: [
    ...['issued', 'enabled', 'expired', 'disabled', 'deleted', 'expiry_changed', 'limit_changed', 'key_regenerated'],
    ...['site_activated', 'site_deactivated', 'renewed', 'renewal_reverted', 'upgraded', 'upgrade_reverted'],
  ],
  membership: MEMBERSHIP_EVENTS,
  plan: PLAN_EVENTS,
  protection: ['saved', 'deleted'],
  refund: ['requested', 'approved', 'rejected', 'withdrawn', 'superseded', 'awaiting_payout', 'refunded', 'failed'],
  payment: ['refunded'],
  dispute: ['opened', 'won', 'withdrawn', 'lost'],
  environment: ['requested', 'ready', 'suspended', 'resumed', 'flagged', 'removed', 'uptime_missed'],
  service: ['created'],
  service_request: ['opened', 'replied', 'status_changed', 'priority_changed', 'breached', 'escalated'],
  contract: ['created', 'terminated', 'reinstated'],
  credits: ['granted', 'forfeited', 'restored', 'shortfall'],
  wallet: ['balance_low', 'suspended', 'resumed'],
  lot: ['expiring', 'expired'],
  reservation: ['expired'],
  ledger: ['problems_found'],
  release: ['published', 'changed', 'withdrawn'],
  organization: ['created', 'updated', 'transferred', 'member_added', 'member_changed', 'member_removed'],
};

/** An event leaves the store only once it is listed here. */
export const WEBHOOK_EVENTS = Object.entries(FAMILIES).flatMap(([family, names]) =>
  names.map((name) => `${family}.${name}`),
);

/** A filter is a type, a family like `license.*`, or `*`. */
export const matchesFilter = (filter: string, type: string) => [type, `${type.split('.')[0]}.*`, '*'].includes(filter);

// An activation's hash works in place of its key.
const SECRET_FIELD = /^(license_key|old_key|activation_hash)$|(^|_)(secret|token|password)$/;

export function payloadOf({ type, occurred_at, data }: DomainEvent): string {
  return JSON.stringify({ type, timestamp: occurred_at, data }, (name, value) =>
    SECRET_FIELD.test(name) ? undefined : value,
  );
}
