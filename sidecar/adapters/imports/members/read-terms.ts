import type { ImportedMember } from '../../../modules/memberships/index.ts';
import { type DateRules, readDate } from '../csv/dates.ts';
import { isNull, isUnknown, readExpiry, readOptionalDate } from '../csv/values.ts';
import { badRow, badValue, quoted } from '../row-errors.ts';
import type { Field, Format } from './columns.ts';

/** A field's text, or '' when it has none. */
export type Cells = (field: Field) => string;

export interface TermRules {
  format: Format;
  dates: DateRules;
  now: Date;
  lifetimeWord: string | undefined;
  defaults: Partial<Record<Field, string>>;
}

const STATUS_WORDS = {
  active: ['', 'active', 'current', 'complete', 'completed', 'confirmed', 'paid', 'trial', 'trialing', 'scheduled'],
  paused: ['paused', 'on hold', 'suspended'],
  expired: ['expired', 'inactive', 'lapsed', 'ended', 'former', 'changed', 'admin changed'],
  revoked: ['revoked', 'cancelled', 'canceled', 'admin cancelled', 'banned', 'disabled'],
  unpaid: ['pending', 'failed', 'refunded'],
};

export function readStatus(cell: string) {
  const word = cell.toLowerCase().replace(/[\s_-]+/g, ' ');
  const match = Object.entries(STATUS_WORDS).find(([, words]) => words.includes(word));
  if (!match) throw badValue('status', cell, 'is not known. Use active, paused, expired or revoked');
  return match[0] as keyof typeof STATUS_WORDS;
}

// The plugin translates its N/A and Never. Other languages' words are given as an option.
const PMPRO_NO_DATE = /^(n\/a|never|brak danych|nigdy)$/i;

const saysNoDate = (cell: string, { format, lifetimeWord }: TermRules) =>
  cell.toLowerCase() === lifetimeWord?.toLowerCase() || (format === 'Paid Memberships Pro' && PMPRO_NO_DATE.test(cell));

function readEnd(cell: string, rules: TermRules): Date | null {
  if (isNull(cell) || saysNoDate(cell, rules)) return null;
  if (isUnknown(cell) || cell === '0' || /^[\p{L} ./]+$/u.test(cell)) {
    if (/^(life ?time|never( expires)?|perpetual|unlimited|forever|no (expiry|end))$/i.test(cell)) return null;
    throw badValue('expires_at', cell, `is not a date. If it means no end, add --lifetime-word ${quoted(cell)}`);
  }
  return readExpiry(cell, rules.dates);
}

function readStart(cell: Cells, rules: TermRules): Date | undefined {
  for (const field of ['starts_at', 'joined_at'] as const) {
    const text = cell(field);
    const isBlank = isNull(text) || isUnknown(text) || saysNoDate(text, rules) || text.startsWith('1970-01-01');
    const date = isBlank ? undefined : readOptionalDate(field, text, rules.dates);
    if (date) return date;
  }
  return undefined;
}

/** A subscription has no expiry in the file, but is only paid for until it is charged again. */
function readPaidUntil(cell: Cells, rules: TermRules): Date | null {
  const given = cell('next_payment_date');
  const own = isNull(given) || isUnknown(given) || saysNoDate(given, rules) ? '' : given;
  const isRecurring = /[1-9]/.test(cell('billing_amount')) && !/^(0|null)?$/i.test(cell('cycle_period'));
  const text = own || (isRecurring && rules.defaults.next_payment_date);
  if (text) return readDate('next_payment_date', text, rules.dates, { isEnd: true });
  if (!isRecurring) return null;
  throw badRow(
    'The member pays regularly, but the row does not say until when. Add --default next_payment_date=YYYY-MM-DD',
  );
}

type Terms = Pick<ImportedMember, 'starts_at' | 'expires_at' | 'message'>;

export function readTerms(cell: Cells, status: ImportedMember['status'], rules: TermRules): Terms {
  const starts_at = readStart(cell, rules);
  const written = readEnd(cell('ended') || cell('expires_at'), rules);
  const paidUntil = written || status === 'expired' || status === 'revoked' ? null : readPaidUntil(cell, rules);
  // Our own export has members who are in their grace days, or whose renewal is awaited.
  const isInGrace = status === 'active' && written && written < rules.now && cell('access_until') !== '';
  const expires_at = isInGrace ? readEnd(cell('access_until'), rules) : (written ?? paidUntil);
  if (starts_at && expires_at && expires_at < starts_at && status === 'active')
    throw badRow('The membership ends before it starts.');
  return { starts_at, expires_at, message: paidUntil ? 'Recurring, so it lasts until the next payment.' : '' };
}
