export const PLAN_EVENTS = ['created', 'updated', 'deleted', 'status_changed'] as const;

export const MEMBERSHIP_EVENTS = [
  'granted',
  'renewed',
  'paused',
  'resumed',
  'revoked',
  'expired',
  'expiring_soon',
  'anniversary',
  'trial_started',
  'trial_expiring',
  'trial_converted',
  'trial_expired',
  'drip_unlocked',
  'drip_milestone',
  'payment_failed',
  'plan_replaced',
  'plan_upgraded',
] as const;
export type MembershipEvent = (typeof MEMBERSHIP_EVENTS)[number];

export const eventOf = (name: MembershipEvent) => `membership.${name}`;

export const ACCOUNT_NEEDED = 'membership.account_needed';
export const UNCLAIMED = 'membership.unclaimed';

/** A job that brings a feed's plan to earlier sales. */
export const APPLY_FEED = 'membership.apply_feed';
