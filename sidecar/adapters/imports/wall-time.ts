import { Temporal } from 'temporal-polyfill';

const DAY_MS = 86_400_000;

/** Takes a clock's reading, as the milliseconds that it would be in UTC, and gives the instant. */
export type WallClock = (reading: number) => Date;

/** Zone rules are slow to consult, so each day's offset is remembered. */
export function wallClock(timeZone: string): WallClock {
  const offsets = new Map<number, number>();
  function offsetAt(reading: number): number {
    const time = Temporal.Instant.fromEpochMilliseconds(reading).toZonedDateTimeISO('UTC').toPlainDateTime();
    return reading - time.toZonedDateTime(timeZone).epochMilliseconds;
  }
  function offsetOn(day: number): number {
    const offset = offsets.get(day) ?? offsetAt(day * DAY_MS);
    offsets.set(day, offset);
    return offset;
  }
  return (reading) => {
    const day = Math.floor(reading / DAY_MS);
    return new Date(reading - (offsetOn(day) === offsetOn(day + 1) ? offsetOn(day) : offsetAt(reading)));
  };
}
