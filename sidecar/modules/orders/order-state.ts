export type OrderState = 'unpaid' | 'paid' | 'cancelled' | 'refunded';

/** The latest moment at which the store showed the order in each state. */
export interface Sightings {
  paid_seen_at: Date | null;
  cancelled_seen_at: Date | null;
  refunded_seen_at: Date | null;
}

export interface Sighting {
  state: OrderState;
  seenAt: Date;
  paidAt: Date | undefined;
}

/** Keeping only maximums makes the result the same for any order of arrival and any number of repeats. */
export function withSighting(known: Sightings, { state, seenAt, paidAt }: Sighting): Sightings {
  if (state === 'unpaid') return known;
  // Stores count in seconds. A cancellation that already knows of the payment came after it.
  const at = state === 'cancelled' && paidAt ? new Date(seenAt.getTime() + 1) : seenAt;
  const field = `${state}_seen_at` as const;
  const latest = known[field];
  return latest && latest >= at ? known : { ...known, [field]: at };
}

/** A full refund is final. A cancelled order can still be paid later. */
export function stateOf({ paid_seen_at, cancelled_seen_at, refunded_seen_at }: Sightings): OrderState {
  if (refunded_seen_at) return 'refunded';
  if (cancelled_seen_at && !(paid_seen_at && paid_seen_at >= cancelled_seen_at)) return 'cancelled';
  return paid_seen_at ? 'paid' : 'unpaid';
}

export const showsPayment = ({ state, paidAt }: Sighting) =>
  state === 'paid' || state === 'refunded' || (state === 'cancelled' && paidAt !== undefined);
