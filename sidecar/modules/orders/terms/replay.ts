import { addPeriod } from '../../../../shared/calendar.ts';
import type { Edit, History, Length, Renewal, Step, Terms, Upgrade } from './steps.ts';

type State = History['start'];

const DAY_MS = 86_400_000;
const MEAN_MONTH_MS = 30.436875 * DAY_MS;

/** A renewal that is early or within grace counts from the old expiry, and a later one from its payment. */
export const renewalStart = (expiry: number, paidAt: number, graceDays: number) =>
  paidAt <= expiry + graceDays * DAY_MS ? expiry : paidAt;

/** Moves `from` by the length. Months are counted from the anchor: 31 January, 28 February, 31 March. */
function count(from: number, { unit, value, extra_ms }: Length, anchor: number, timeZone: string) {
  if (unit === 'lifetime') return { anchor, expires_at: null };
  if (unit === 'day' || unit === 'week') {
    return { anchor, expires_at: addPeriod(new Date(from), { unit, value }, timeZone).getTime() + extra_ms };
  }
  const monthsAfter = (start: number, months: number) =>
    addPeriod(new Date(start), { unit: 'month', value: months }, timeZone).getTime();
  const elapsed = Math.round((from - anchor) / MEAN_MONTH_MS);
  const [start, past] = monthsAfter(anchor, elapsed) === from ? [anchor, elapsed] : [from, 0];
  return { anchor: start, expires_at: monthsAfter(start, past + value * (unit === 'year' ? 12 : 1)) + extra_ms };
}

const backwards = (length: Length) => ({ ...length, value: -length.value, extra_ms: -length.extra_ms });

const withVariation = (state: State, { variation_id, activation_limit }: Renewal | Edit): State => ({
  ...state,
  variation_id: variation_id ?? state.variation_id,
  activation_limit: activation_limit ?? state.activation_limit,
});

function renew(state: State, step: Renewal, timeZone: string): State {
  if (state.expires_at === null) return state;
  const { at, length, grace_days } = step;
  if (step.dates) {
    // Time that an admin gave stays ahead of the billing date.
    const given = Math.max(0, state.expires_at - (step.dates.from ?? Infinity));
    return { ...state, length, anchor: step.dates.until + given, expires_at: step.dates.until + given };
  }
  const dates = count(renewalStart(state.expires_at, at, grace_days), length, state.anchor, timeZone);
  return { ...withVariation(state, step), length, ...dates };
}

/** An imported expiry includes earlier renewals. A refund takes one back if it paid for the term that is running. */
function takeBack(state: State, { at, length }: Renewal, timeZone: string): State {
  const paidUntil = count(at, length, at, timeZone).expires_at;
  if (state.expires_at === null || paidUntil === null) return state;
  const isRunning = Math.abs(state.expires_at - paidUntil) < (paidUntil - at) / 2;
  return isRunning ? { ...state, ...count(state.expires_at, backwards(length), state.anchor, timeZone) } : state;
}

/** The new validity counts from the start of the running term, or for a replacement from now. Paid time is kept. */
function upgrade(state: State, { kind, at, length, variation_id, activation_limit }: Upgrade, timeZone: string): State {
  const moved = { ...state, variation_id, activation_limit };
  const isSameLength = length?.unit === state.length.unit && length.value === state.length.value;
  if (!length || (kind === 'upgrade' && isSameLength)) return moved;

  const { expires_at, anchor } = state;
  const keepsTerm = kind === 'upgrade' && expires_at !== null;
  const start = (keepsTerm ? count(expires_at, backwards(state.length), anchor, timeZone).expires_at : null) ?? at;
  const next = count(start, length, anchor, timeZone);
  const isShorter = next.expires_at !== null && expires_at !== null && next.expires_at < expires_at;
  return { ...moved, length, ...(!isShorter && next) };
}

// A changed date is kept as a shift, so that a later refund still takes back its own period.
function edit(state: State, step: Edit): State {
  const edited = withVariation(state, step);
  if (!step.expiry) return edited;
  const { from, to } = step.expiry;
  const { expires_at } = state;
  return { ...edited, expires_at: from === null || to === null || expires_at === null ? to : expires_at + to - from };
}

function take(state: State, step: Step, timeZone: string): State {
  if (step.kind === 'edit') return edit(state, step);
  const { is_void, predates_import, subscription } = step.payment ?? {};
  if (is_void) return predates_import && step.kind === 'renewal' ? takeBack(state, step, timeZone) : state;
  const billed = { ...state, subscription: subscription ?? state.subscription };
  if (predates_import) return billed;
  return step.kind === 'renewal' ? renew(billed, step, timeZone) : upgrade(billed, step, timeZone);
}

/** The terms that the steps lead to. A void step counts as if it had never been paid. */
export function replay({ start, steps }: History, timeZone: string): Terms {
  const { variation_id, activation_limit, expires_at, subscription } = steps.reduce(
    (state, step) => take(state, step, timeZone),
    start,
  );
  return { variation_id, activation_limit, expires_at, subscription };
}
