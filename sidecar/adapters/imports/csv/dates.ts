import { badValue } from '../row-errors.ts';
import type { WallClock } from '../wall-time.ts';

export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

export interface DateRules {
  order: DateOrder | undefined;
  /** For a time without an offset. */
  timeClock: WallClock;
  /** For a date without a time. */
  dayClock: WallClock;
}

type Day = [year: number, month: number, day: number];

const DAY_MS = 86_400_000;
const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const TIME =
  /(?:t|,? (?:at )?)(\d\d?):(\d\d)(?::(\d\d)([.,]\d+)?)? ?(?:([ap])\.?m\.?)? ?(z|utc|gmt)? ?(?:([+-])(\d\d):?(\d\d)?)?$/;

const fullYear = (digits: string) => (digits.length === 2 ? 2000 : 0) + Number(digits);

function dayWithMonthName(text: string): Day | undefined {
  const match =
    /^(?:(\d\d?)(?:st|nd|rd|th)?[ ./-]+([a-z]{3,})|([a-z]{3,})[ ./-]+(\d\d?)(?:st|nd|rd|th)?)[ ,./-]+(\d{4}|\d\d)$/.exec(
      text.replace(/^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? /, ''),
    );
  if (!match) return undefined;
  const month = MONTHS.findIndex((name) => name.startsWith(match[2] ?? match[3] ?? '')) + 1;
  return [fullYear(match[5] as string), month, Number(match[1] ?? match[4])];
}

function readDay(text: string, order: DateOrder | undefined): Day | 'ambiguous' | undefined {
  const match = /^(\d{4})(\d\d)(\d\d)$/.exec(text) ?? /^(\d{4}|\d\d?)[./-] ?(\d\d?)[./-] ?(\d{4}|\d\d?)\.?$/.exec(text);
  if (!match) return dayWithMonthName(text);
  const [, first = '', second = '', third = ''] = match;
  const [a, b] = [Number(first), Number(second)];
  if (first.length === 4 || order === 'ymd') return [fullYear(first), b, Number(third)];
  if (!order && (third.length < 4 || (a <= 12 && b <= 12 && a !== b))) return 'ambiguous';
  return order === 'dmy' || (!order && a > 12) ? [fullYear(third), b, a] : [fullYear(third), a, b];
}

function midnightOf([year, month, day]: Day): number | undefined {
  const date = new Date(Date.UTC(year, month - 1, day));
  return year >= 1970 && date.getUTCMonth() === month - 1 && date.getUTCDate() === day ? date.getTime() : undefined;
}

function withTime(midnight: number, match: RegExpExecArray, clock: WallClock): Date | undefined {
  const [, hours, minutes, seconds = 0, fraction = '', half, utc, sign, offsetHours = 0, offsetMinutes = 0] = match;
  if (Number(hours) > (half ? 12 : 23) || Number(minutes) > 59 || Number(seconds) > 59) return undefined;
  const hour = half ? (Number(hours) % 12) + (half === 'p' ? 12 : 0) : Number(hours);
  const milliseconds = Math.round(Number(fraction.replace(',', '.').slice(0, 4)) * 1000);
  const reading = midnight + ((hour * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000 + milliseconds;
  if (!utc && !sign) return clock(reading);
  return new Date(reading - (sign === '-' ? -1 : 1) * (Number(offsetHours) * 60 + Number(offsetMinutes)) * 60_000);
}

/** An expiry without a time lasts through its day; any other date starts with it. */
export function readDate(field: string, cell: string, rules: DateRules, { isEnd = field === 'expires_at' } = {}): Date {
  const text = cell.normalize('NFKC').toLowerCase().replace(/\s+/g, ' ');
  if (/^\d{9,10}(\.0+)?$/.test(text)) return new Date(Number(text) * 1000);
  if (/^\d{13}$/.test(text)) return new Date(Number(text));
  if (/^\d{5}([.,]\d+)?$/.test(text)) {
    throw badValue(field, cell, "is a spreadsheet's day number. Format the column as dates, and save it again");
  }
  const time = TIME.exec(text);
  const day = readDay(text.slice(0, time?.index), rules.order);
  if (day === 'ambiguous') throw badValue(field, cell, 'can be read in several ways. Add --date-order dmy, mdy or ymd');
  const midnight = day && midnightOf(day);
  if (midnight !== undefined && !time) {
    return isEnd ? new Date(rules.dayClock(midnight + DAY_MS).getTime() - 1000) : rules.dayClock(midnight);
  }
  const date = midnight !== undefined && time && withTime(midnight, time, rules.timeClock);
  if (!date) throw badValue(field, cell, 'is not a date like 2027-01-31 or 2027-01-31 23:00:00');
  return date;
}
