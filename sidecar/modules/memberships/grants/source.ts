import type { Term } from '../plans/term.ts';
import { HAND_SOURCES, type SourceRow } from '../tables.ts';

// Facts are stored as JSON, so a released field keeps its name. Instants are whole seconds, in milliseconds since 1970.

export type Duration =
  | { type: 'lifetime' | 'subscription_mirror' }
  | { type: 'fixed_days'; days: number }
  | { type: 'fixed_anchor'; day: number };

/** Something that stops access from a moment on. */
export interface Stop {
  at: number;
  reason: string;
  hasGrace?: boolean;
}

/** What a feed sells a plan with. */
export interface Item {
  product_id: number;
  variation_id: number | null;
  price: string | null;
}

export interface Facts {
  since: number;
  /** These three are fixed when it begins, whatever becomes of the plan. */
  duration: Duration;
  term_ends_at: number;
  grace_days: number;
  /** When time was bought or given. A trial has none until it converts. */
  payments: number[];
  /** A date that an admin or an import set. */
  given?: { at: number; until: number };
  /** Time that an admin added to what was bought. It stays ahead of later payments, and of their refunds. */
  shifts?: Array<{ at: number; by: number }>;
  trial_ends_at?: number;
  /** By an admin, or by the source that took its place. */
  revoked?: Stop & { replaced_by?: number };
  /** It has had its one turn at replacing other plans. */
  has_replaced?: boolean;
  sale?: Sale;
}

/** A change of plan is priced up to a date, and buys no duration. */
export type PaidPeriod = { at: number } & ({ duration: Duration } | { until: number });

/** What is known of the entitlement behind a source. */
export interface Sale {
  item: Item;
  cancels_at_once: boolean;
  revokes_access: boolean;
  creates_user: boolean;
  /** What the entitlement was when `item` was last held against it, and whether it had then become something else. */
  goods?: string;
  is_dropped?: boolean;
  /** Absent when it came with the first sale. Otherwise the order line that brought it, if one did. */
  came_with?: { line?: number };
  /** What each payment buys of a duration that is counted. */
  periods?: PaidPeriod[];
  /** The durations of the feeds that it had before a change of plan. */
  earlier?: Array<{ before: number; duration: Duration }>;
  is_trial_refused?: boolean;
  /** Whoever typed the member's address got it for nothing. */
  is_free_to_guest?: boolean;
  term: { length: Term; first_end: number };
  /** How often it was bought anew, by a renewal link or another subscription. */
  restarts?: number;
  subscription?: string;
  renews?: boolean;
  is_paused?: boolean;
  /** Its subscription was told to end for the membership's own reasons, which is no cancellation by the member. */
  is_stopped?: boolean;
  /** The entitlement's expiry, and for how long the biller is awaited after that. */
  paid_until?: number;
  awaited_until?: number;
  /** What that expiry was after the last payment. A biller can move it on before it charges. */
  due_at?: number;
  /** Even a plan for life ends with what was paid. */
  is_bound?: boolean;
  failures?: number;
  suspended?: Stop;
  cancelled?: Stop & { keepsPaidTime?: boolean };
}

export type Source = Omit<SourceRow, 'facts'> & { facts: Facts };

export const sourceOf = (row: SourceRow): Source => ({ ...row, facts: JSON.parse(row.facts) });

export const isByHand = ({ type }: Pick<Source, 'type'>) => HAND_SOURCES.some((name) => name === type);

export const isTrial = ({ trial_ends_at, payments }: Facts) => trial_ends_at !== undefined && payments.length === 0;
