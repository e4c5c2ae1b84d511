import type { Selectable } from 'kysely';
import { Temporal } from 'temporal-polyfill';
import { z } from 'zod';
import type { Context } from '../../../platform/context.ts';
import type { Db, Tables } from '../../../platform/database/tables.ts';
import { instantView } from '../held.ts';

type Downtime = Selectable<Tables['gh_downtimes']>;

/** A percentage with four decimals is a whole number of millionths. */
const WHOLE = 1_000_000n;

export const downtimeView = z.object({
  id: z.number(),
  started_at: instantView,
  ended_at: instantView,
  note: z.string(),
});

export const uptimeView = z.object({
  month: z.string(),
  downtime_seconds: z.number(),
  uptime_percent: z.string(),
  target_percent: z.string(),
  is_met: z.boolean(),
  downtime: z.array(downtimeView),
});

export const downtimesOf = (db: Db, environmentId: number) =>
  db.selectFrom('gh_downtimes').selectAll().where('environment_id', '=', environmentId).orderBy('started_at');

export const presentDowntime = ({ id, started_at, ended_at, note }: Downtime) => ({
  id,
  started_at: started_at.toISOString(),
  ended_at: ended_at.toISOString(),
  note,
});

const monthAt = (instant: Date, timeZone: string) =>
  Temporal.Instant.fromEpochMilliseconds(instant.getTime())
    .toZonedDateTimeISO(timeZone)
    .toPlainDate()
    .toPlainYearMonth();

/** The local months that hold any of the time from `start` to `end`, like `2026-04`. */
export function monthsTouched(start: Date, end: Date, timeZone: string): string[] {
  const first = monthAt(start, timeZone);
  const { months } = first.until(monthAt(end, timeZone), { largestUnit: 'months' });
  return Array.from({ length: months + 1 }, (_, index) => first.add({ months: index }).toString());
}

/** Time that several reports cover counts once. They must be in order of their start. */
function downMs(downtimes: Downtime[], from: number, to: number): number {
  let [total, countedUntil] = [0, from];
  for (const { started_at, ended_at } of downtimes) {
    const end = Math.min(ended_at.getTime(), to);
    total += Math.max(0, end - Math.max(started_at.getTime(), countedUntil));
    countedUntil = Math.max(countedUntil, end);
  }
  return total;
}

function millionths(percent: string): bigint {
  const [whole, fraction = ''] = percent.split('.');
  return BigInt(whole + fraction.padEnd(4, '0'));
}

/** Over the whole month, so that a running month misses its target only once it can no longer meet it. */
export async function measureUptime(
  context: Context,
  environmentId: number,
  month: string,
  target: string,
): Promise<z.infer<typeof uptimeView>> {
  const { timeZone } = await context.site();
  const firstDay = Temporal.PlainDate.from(`${month}-01`);
  const from = firstDay.toZonedDateTime(timeZone).epochMilliseconds;
  const to = firstDay.add({ months: 1 }).toZonedDateTime(timeZone).epochMilliseconds;
  const downtimes = await downtimesOf(context.db, environmentId)
    .where('ended_at', '>', new Date(from))
    .where('started_at', '<', new Date(to))
    .execute();
  const down = downMs(downtimes, from, to);
  // Rounded down, so that a miss never shows as the target.
  const share = (BigInt(to - from - down) * WHOLE) / BigInt(to - from);
  return {
    month,
    downtime_seconds: Math.ceil(down / 1000),
    uptime_percent: `${share / 10_000n}.${String(share % 10_000n).padStart(4, '0')}`,
    target_percent: target,
    is_met: share >= millionths(target),
    downtime: downtimes.map(presentDowntime),
  };
}
