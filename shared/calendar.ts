import { Temporal } from 'temporal-polyfill';

export const PERIOD_UNITS = ['day', 'week', 'month', 'year'] as const;
export interface Period {
  unit: (typeof PERIOD_UNITS)[number];
  value: number;
}

const zoned = (instant: Date, timeZone: string) =>
  Temporal.Instant.fromEpochMilliseconds(instant.getTime()).toZonedDateTimeISO(timeZone);

/** Keeps the local time of day, and stops at a shorter month's last day. */
export function addPeriod(start: Date, period: Period, timeZone: string): Date {
  return new Date(zoned(start, timeZone).add({ [`${period.unit}s`]: period.value }).epochMilliseconds);
}

const DAY_MS = 86_400_000;

/** Days of 24 hours, as policies count them. */
export const daysAfter = (instant: Date, days: number) => new Date(instant.getTime() + days * DAY_MS);

/** Like `2026-04-30`. */
export function localDate(instant: Date, timeZone: string): string {
  return zoned(instant, timeZone).toPlainDate().toString();
}

const twoDigits = (part: number) => (part < 10 ? `0${part}` : part);

/** Like `2026-04-30 23:00:00`, in UTC. Several times faster than cutting it from `toISOString`. */
export function formatGmt(instant: Date): string {
  const date = `${instant.getUTCFullYear()}-${twoDigits(instant.getUTCMonth() + 1)}-${twoDigits(instant.getUTCDate())}`;
  return `${date} ${twoDigits(instant.getUTCHours())}:${twoDigits(instant.getUTCMinutes())}:${twoDigits(instant.getUTCSeconds())}`;
}

/**
 * Reads an ISO date or date and time. A time without an offset is UTC; a date without a time lasts through
 * 23:59:59 in the given time zone. Anything else, an impossible date included, gives undefined.
 */
export function parseInstant(text: string, timeZone: string): Date | undefined {
  const match = /^[12]\d{3}-\d\d-\d\d([T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?(Z|[+-]\d\d:?\d\d)?)?$/.exec(text);
  if (!match) return undefined;
  const [, time, offset] = match;
  try {
    const moment = time
      ? Temporal.Instant.from(offset ? text : `${text}Z`)
      : Temporal.PlainDate.from(text).add({ days: 1 }).toZonedDateTime(timeZone).subtract({ seconds: 1 });
    return new Date(moment.epochMilliseconds);
  } catch {
    return undefined;
  }
}

/** The first and last millisecond of a local date, or of a local time's second. Undefined for other text. */
export function localSpan(text: string, timeZone: string): { start: Date; end: Date } | undefined {
  const match = /^[12]\d{3}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?$/.exec(text);
  if (!match || !parseInstant(text, timeZone)) return undefined;
  const start = Temporal.PlainDateTime.from(text).toZonedDateTime(timeZone);
  const next = match[1] ? start.add({ seconds: 1 }) : start.add({ days: 1 }).startOfDay();
  return { start: new Date(start.epochMilliseconds), end: new Date(next.epochMilliseconds - 1) };
}

export function isTimeZone(name: string): boolean {
  try {
    zoned(new Date(0), name);
    return true;
  } catch {
    return false;
  }
}

export const iso = (instant: Date | null) => instant?.toISOString() ?? null;

/** By the calendar, so that neither the time of day nor a clock change matters. */
export const daysBetween = (from: Date, to: Date, timeZone: string) =>
  zoned(from, timeZone).toPlainDate().until(zoned(to, timeZone).toPlainDate()).days;

/** The last second of the first such day of a month after the instant's own day. A shorter month stops at its last. */
export function nextDayOfMonth(after: Date, day: number, timeZone: string): Date {
  const today = zoned(after, timeZone).toPlainDate();
  const thisMonth = today.with({ day });
  const next = thisMonth.day > today.day ? thisMonth : today.add({ months: 1 }).with({ day });
  return new Date(next.add({ days: 1 }).toZonedDateTime(timeZone).epochMilliseconds - 1000);
}
