import { localSpan, parseInstant } from '../../../shared/calendar.ts';
import { text } from '../../../shared/schemas.ts';
import { invalidField } from '../../platform/errors.ts';

// Access is decided to the second, because that is what the plugin's clock counts.

export const SECOND_MS = 1000;
export const DAY_MS = 86_400_000;
export const NEVER = 0;
export const FOR_EVER = Date.UTC(9999, 11, 31);

export const secondOf = (instant: Date | number) => Math.floor(Number(instant) / SECOND_MS) * SECOND_MS;

/** Null for what never comes. */
export const isoOf = (instant: Date | number | null) =>
  instant === null || Number(instant) >= FOR_EVER ? null : new Date(instant).toISOString();

export const daysLeft = (now: Date, until: Date | number) => Math.ceil((Number(until) - secondOf(now)) / DAY_MS);

export const dateField = text(40).describe('Like 2030-01-31 or 2030-01-31T12:00:00Z');

/** A date without a time lasts through 23:59:59 in the site's time zone. */
export function readEnd(field: string, given: string, timeZone: string): number {
  const instant = parseInstant(given, timeZone);
  if (!instant || instant.getTime() < DAY_MS)
    throw invalidField(field, 'must be like 2030-01-31 or 2030-01-31T12:00:00Z, and after 1970');
  return secondOf(instant);
}

/** A date without a time begins at midnight there. */
export function readStart(field: string, given: string, timeZone: string): number {
  const end = readEnd(field, given, timeZone);
  return given.length > 10 ? end : (localSpan(given, timeZone)?.start.getTime() ?? end);
}
