import { Temporal } from 'temporal-polyfill';

/** By the site's clock. Days count from Monday, which is 1. */
const OPENING_HOURS = {
  business: { lastDay: 5, opens: '09:00', closes: '17:00' },
  extended: { lastDay: 6, opens: '08:00', closes: '20:00' },
};

export const SUPPORT_HOURS = ['business', 'extended', '24x7'] as const;

export interface Calendar {
  hours: (typeof SUPPORT_HOURS)[number];
  timeZone: string;
}

/** The stretches of support time from `start` on, without end, in epoch milliseconds. */
function* stretchesFrom(start: Date, { hours, timeZone }: Calendar): Generator<[from: number, to: number], never> {
  const startMs = start.getTime();
  while (hours === '24x7') yield [startMs, Infinity];
  const { lastDay, opens, closes } = OPENING_HOURS[hours];
  let day = Temporal.Instant.fromEpochMilliseconds(startMs).toZonedDateTimeISO(timeZone).toPlainDate();
  for (; ; day = day.add({ days: 1 })) {
    if (day.dayOfWeek > lastDay) continue;
    const at = (plainTime: string) => day.toZonedDateTime({ timeZone, plainTime }).epochMilliseconds;
    const to = at(closes);
    if (to > startMs) yield [Math.max(at(opens), startMs), to];
  }
}

/** The first instant by which that much support time has passed. A day's last hour ends at closing time. */
export function addSupportTime(start: Date, durationMs: number, calendar: Calendar): Date {
  if (durationMs === 0) return start;
  const stretches = stretchesFrom(start, calendar);
  for (let left = durationMs; ; ) {
    const [from, to] = stretches.next().value;
    if (left <= to - from) return new Date(from + left);
    left -= to - from;
  }
}

/** In milliseconds. None when `end` is not after `start`. */
export function supportTimeBetween(start: Date, end: Date, calendar: Calendar): number {
  let total = 0;
  for (const [from, to] of stretchesFrom(start, calendar)) {
    total += Math.max(0, Math.min(to, end.getTime()) - from);
    if (to >= end.getTime()) break;
  }
  return total;
}
