export type StoredStatus = 'active' | 'cancelled';

export const ENTITLEMENT_STATUSES = ['active', 'suspended', 'expired', 'cancelled'] as const;
export type Status = (typeof ENTITLEMENT_STATUSES)[number];

/** The time that was paid for is over. Another payment brings the entitlement back, under the same code. */
const ENDINGS = ['lapsed', 'non_payment', 'subscription_deleted'] as const;

export const CANCEL_REASONS = [
  'refund',
  'dispute_lost',
  'order_cancelled',
  'line_removed',
  'admin',
  ...ENDINGS,
] as const;
export type CancelReason = (typeof CANCEL_REASONS)[number];

export interface State {
  status: StoredStatus;
  cancel_reason: CancelReason | null;
}

export const ACTIVE: State = { status: 'active', cancel_reason: null };

type From = CancelReason | 'active';
const move = (from: readonly From[], to: From) => ({ from, to });

const UNREVOKED = ['active', ...ENDINGS] as const;
const REVERSIBLE = [...UNREVOKED, 'order_cancelled', 'line_removed'] as const;

/**
 * What each trigger does, by the reason for which the entitlement is cancelled, if it is. A graver reason replaces
 * a lighter one, so the order in which they are learnt does not matter. Paying for a cancelled order undoes that
 * cancellation only: a refund, a lost dispute or an admin's decision takes an admin to undo.
 */
const TRANSITIONS = {
  dispute_lost: move([...REVERSIBLE, 'refund'], 'dispute_lost'),
  dispute_reversed: move(['dispute_lost'], 'active'),
  order_refunded: move(REVERSIBLE, 'refund'),
  order_cancelled: move(UNREVOKED, 'order_cancelled'),
  order_paid: move(['order_cancelled'], 'active'),
  line_removed: move([...UNREVOKED, 'order_cancelled'], 'line_removed'),
  line_restored: move(['line_removed'], 'active'),
  lapsed: move(['active'], 'lapsed'),
  left_unpaid: move(['active'], 'non_payment'),
  subscription_deleted: move(['active', 'lapsed', 'non_payment'], 'subscription_deleted'),
  won_back: move(ENDINGS, 'active'),
  admin_cancelled: move(REVERSIBLE, 'admin'),
  admin_reinstated: move(CANCEL_REASONS, 'active'),
};
export type Trigger = keyof typeof TRANSITIONS;

/** Undefined when the trigger changes nothing. */
export function nextState({ cancel_reason }: State, trigger: Trigger): State | undefined {
  const { from, to } = TRANSITIONS[trigger];
  if (!from.includes(cancel_reason ?? 'active')) return undefined;
  return to === 'active' ? ACTIVE : { status: 'cancelled', cancel_reason: to };
}

/** Cancelled in a way that paying again does not undo. */
export const isRevoked = ({ cancel_reason }: State) =>
  !UNREVOKED.some((reason) => reason === (cancel_reason ?? 'active'));

/** Revoked over one payment, which says nothing against its others. */
export const isTakenBack = ({ cancel_reason }: State) => cancel_reason === 'refund' || cancel_reason === 'dispute_lost';

interface Dates {
  expires_at: Date | null;
  carried_until: Date | null;
}

/** When it turns from active to expired. */
export const activeUntil = ({ expires_at, carried_until }: Dates) =>
  expires_at && carried_until && carried_until > expires_at ? carried_until : expires_at;

/** Expiry is read from the date, so it never waits for a job. */
export function statusAt(now: Date, entitlement: Dates & { status: StoredStatus; suspended_at: Date | null }): Status {
  if (entitlement.status === 'cancelled') return 'cancelled';
  if (entitlement.suspended_at) return 'suspended';
  const end = activeUntil(entitlement);
  return end && end < now ? 'expired' : 'active';
}
