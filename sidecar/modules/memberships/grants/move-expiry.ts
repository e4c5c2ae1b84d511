import { FOR_EVER, secondOf } from '../instants.ts';
import type { Span } from './dates.ts';
import { isTrial } from './source.ts';

/** Bought time that is running is shifted, so that its renewals and refunds still count. Anything else gets the date. */
export function moveExpiry(now: Date, { source: { facts }, expiresAt }: Span, until: number): void {
  const at = secondOf(now);
  const isShifted = facts.sale && !isTrial(facts) && expiresAt >= at && Math.max(expiresAt, until) < FOR_EVER;
  if (isShifted && facts.given?.until !== expiresAt)
    facts.shifts = [...(facts.shifts ?? []), { at, by: until - expiresAt }];
  else facts.given = { at, until };
}
