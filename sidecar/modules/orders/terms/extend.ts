import type { Renewed, RoutineRenewal } from '../../entitlements/index.ts';
import { datedStep, type StoredHistory } from './history.ts';
import { replay } from './replay.ts';
import type { Step } from './steps.ts';

/** Whether a payment made now would only be appended, and would lead to exactly the date that it pays for. */
export function isExtendable(history: StoredHistory, { before }: RoutineRenewal, now: Date, timeZone: string): boolean {
  const { applied, steps } = history;
  const expiry = before.expires_at?.getTime();
  if (applied.subscription !== before.subscription_ref || applied.expires_at !== expiry) return false;
  return steps.every(({ at }) => at <= now.getTime()) && replay(history, timeZone).expires_at === expiry;
}

export function extendHistory({ start, steps, applied }: StoredHistory, renewed: Renewed, paidAt: Date) {
  const { before, orderRef: order, lineId: line_id, period, until } = renewed;
  const dates = { from: applied.expires_at, until: until.getTime() };
  const payment = { line_id, order, subscription: before.subscription_ref, predates_import: false, is_void: false };
  const step = { ...datedStep({ dates, period, paidAt }), payment } as Step;
  return {
    step,
    history: JSON.stringify({ start, steps: [...steps, step], applied: { ...applied, expires_at: dates.until } }),
  };
}
