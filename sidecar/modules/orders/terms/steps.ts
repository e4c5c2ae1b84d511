import type { Period } from '../../../../shared/calendar.ts';
import type { PaidDates } from '../snapshot.ts';

// Steps are stored as JSON, so a released field keeps its name. Instants are milliseconds since 1970.

/** A variation's validity, plus whatever site code added to it or took from it. */
export interface Length {
  unit: Period['unit'] | 'lifetime';
  value: number;
  extra_ms: number;
}

export interface Terms {
  variation_id: number;
  /** Only licences have one. */
  activation_limit?: number;
  expires_at: number | null;
  subscription: string | null;
}

/** The order line behind a step. */
export interface Payment {
  line_id: number;
  order: string;
  subscription: string | null;
  is_void: boolean;
  /** The first terms, such as an imported licence's, already include it. */
  predates_import: boolean;
}

interface Dated {
  at: number;
  /** Absent when an admin took the step. */
  payment?: Payment;
}

/** It names a variation only when it moves to that one. */
export interface Renewal extends Dated, Partial<Pick<Terms, 'variation_id' | 'activation_limit'>> {
  kind: 'renewal';
  length: Length;
  grace_days: number;
  /** In place of counting its length. */
  dates?: PaidDates;
}

export interface Upgrade extends Dated, Pick<Terms, 'variation_id' | 'activation_limit'> {
  kind: 'upgrade' | 'replacement';
  /** Absent when the date is to stay. */
  length?: Length;
}

/** A change made directly to the licence or entitlement, which later steps build on. */
export interface Edit extends Dated, Partial<Pick<Terms, 'variation_id' | 'activation_limit'>> {
  kind: 'edit';
  expiry?: { from: number | null; to: number | null };
}

export type Step = Renewal | Upgrade | Edit;

export interface History {
  /** The terms before the first step. Months are counted from `anchor`. */
  start: Terms & { length: Length; anchor: number };
  steps: Step[];
}

const isLater = (step: Step, other: Step) =>
  (step.at - other.at ||
    (step.payment?.order ?? '').localeCompare(other.payment?.order ?? '', 'en', { numeric: true })) > 0;

const onlyAddsTime = (step: Step) => step.kind === 'renewal' && step.variation_id === undefined;

/** Payments take their place by time, whenever they arrive, but never before an admin's step that they bear on. */
export function withStep(steps: Step[], step: Step): Step[] {
  const staysBefore = (known: Step) =>
    known.payment ? !isLater(known, step) : !(known.kind === 'edit' && !known.expiry && onlyAddsTime(step));
  const index = step.payment ? steps.findLastIndex(staysBefore) + 1 : steps.length;
  return [...steps.slice(0, index), step, ...steps.slice(index)];
}
