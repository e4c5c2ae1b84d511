import { daysAfter } from '../../../shared/calendar.ts';
import type { Decision, Policies } from '../../../shared/policies/index.ts';
import { activeUntil } from './lifecycle.ts';
import type { Entitlement, Suspension } from './tables.ts';

const REMINDERS = ['renewal_reminder', 'expiry_reminder', 'renewal_due'] as const;
export type Reminder = (typeof REMINDERS)[number];

/** Something that time alone brings about. */
export interface Milestone {
  kind: Reminder | 'expired' | 'lapsed' | 'left_unpaid' | 'purge';
  at: Date;
  decidedBy: Decision[];
}

const later = (one: Date, other: Date) => (one > other ? one : other);

// The instant of expiry is the last one that was paid for.
const justAfter = (instant: Date) => new Date(instant.getTime() + 1);

function reminders(entitlement: Entitlement, expiry: Date, { renewal, notification }: Policies): Milestone[] {
  const before = (kind: Reminder, decision: Decision<number | number[]>) =>
    [decision.value].flat().map((days) => ({ kind, at: daysAfter(expiry, -days), decidedBy: [decision] }));
  if (entitlement.renewal === 'automatic') return before('renewal_due', renewal.grace_days_pre_expiry);
  // Without a product there is nothing to buy again.
  return entitlement.renewal === 'ending' || entitlement.product_id === 0
    ? before('expiry_reminder', notification.expiry_reminder_days)
    : before('renewal_reminder', renewal.renewal_reminder_days);
}

function lapse(expiry: Date, end: Date, { cancellation, renewal }: Policies): Milestone {
  const [wait, grace] = [cancellation.expired_to_cancelled_days, renewal.grace_days_post_expiry];
  const longer = grace.value > wait.value ? grace : wait;
  return { kind: 'lapsed', at: justAfter(later(daysAfter(expiry, longer.value), end)), decidedBy: [longer] };
}

function whileCancelled({ cancelled_at, created_at, purged_at }: Entitlement, { cancellation }: Policies): Milestone[] {
  if (!cancelled_at || purged_at) return [];
  const retention = cancellation.data_retention_days;
  return [{ kind: 'purge', at: daysAfter(later(cancelled_at, created_at), retention.value), decidedBy: [retention] }];
}

// A dispute can outlast any of these periods, and an admin's hold lasts until an admin ends it.
function whileSuspended(suspensions: Suspension[], { payment_recovery }: Policies): Milestone[] {
  const wait = payment_recovery.suspended_to_cancelled_days;
  return suspensions
    .filter(({ reason }) => reason === 'non_payment')
    .map(({ since }) => ({ kind: 'left_unpaid', at: daysAfter(since, wait.value), decidedBy: [wait] }));
}

function whileActive(entitlement: Entitlement, policies: Policies): Milestone[] {
  const [expiry, end] = [entitlement.expires_at, activeUntil(entitlement)];
  if (!expiry || !end) return [];
  const expired: Milestone = { kind: 'expired', at: justAfter(end), decidedBy: [] };
  return [...reminders(entitlement, expiry, policies), expired, lapse(expiry, end, policies)];
}

export const isReminder = (kind: Milestone['kind']): kind is Reminder => REMINDERS.some((name) => name === kind);

/** What lies ahead if nothing else happens, in order, less the notices that have been given. */
export function milestonesOf(entitlement: Entitlement, suspensions: Suspension[], policies: Policies): Milestone[] {
  if (entitlement.status === 'cancelled') return whileCancelled(entitlement, policies);
  if (entitlement.suspended_at) return whileSuspended(suspensions, policies);
  const announcedUntil = entitlement.announced_until ?? entitlement.created_at;
  return whileActive(entitlement, policies)
    .filter(({ kind, at }) => kind === 'lapsed' || at > announcedUntil)
    .sort((a, b) => a.at.getTime() - b.at.getTime());
}

/** Licences read the global value themselves, and need a copy of any other. */
export function graceOverride({ renewal }: Policies): number | null {
  const { level, value } = renewal.grace_days_post_expiry;
  return level === 'global' || level === 'default' ? null : value;
}
