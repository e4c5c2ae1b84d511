import {
  type ImportedLicense,
  importedKey,
  MAX_ACTIVATION_LIMIT,
  parseSiteAddress,
} from '../../../modules/licensing/index.ts';
import { badRow, badValue, checked } from '../row-errors.ts';
import { type DateRules, readDate } from './dates.ts';
import { unmark } from './spreadsheet-text.ts';

/** What exports write for an empty value. */
export const isNull = (cell: string) => /^(null|nil|none|\\N|\[\])$/i.test(cell);

/** What people and tools write for a value that they may simply not know. */
export const isUnknown = (cell: string) => /^(nan|n\/a|na|[-–—])$/i.test(cell);

// Spreadsheets keep 15 digits of a number, and show long ones with an exponent.
const MANGLED_NUMBER = /^(\d+([.,]\d+)?e\+\d+|\d[.,]\d+e-?\d+|\d{15}0{4,}|\d+\.0)$/i;

/** A key or a hash, from the cell as it is in the file. */
export function readSecret(field: string, rawCell: string): string {
  if (MANGLED_NUMBER.test(rawCell)) {
    throw badRow(
      `${field} was turned into a number by a spreadsheet. Import the original export, without saving it from one.`,
    );
  }
  if (/\*{4}|•/.test(rawCell)) throw badRow(`${field} is masked. Export the file again with it in full.`);
  return checked(importedKey, unmark(rawCell), field);
}

const STATUS_WORDS = {
  usable: ['active', 'inactive', 'valid', 'enabled', 'expiring', 'sold', 'delivered', 'pending'],
  expired: ['expired'],
  disabled: ['disabled', 'revoked', 'suspended', 'banned', 'blocked', 'refunded', 'cancelled', 'canceled'],
};

export function readStatus(cell: string): ImportedLicense['status'] {
  if (cell === '') return undefined;
  const match = Object.entries(STATUS_WORDS).find(([, words]) => words.includes(cell.toLowerCase()));
  if (!match) throw badValue('status', cell, 'is not known. Use active, expired or disabled');
  return match[0] as keyof typeof STATUS_WORDS;
}

export function readFlag(field: string, cell: string): boolean {
  if (/^(1|y|yes|t|true)$/i.test(cell)) return true;
  if (/^(0|n|no|f|false)?$/i.test(cell)) return false;
  throw badValue(field, cell, 'must be yes or no');
}

/** Data tools write a column of whole numbers as 3.0 when some of its cells are empty. */
export const withoutZeroFraction = (cell: string) => cell.replace(/^(\d+)[.,]00?$/, '$1');

export function readNumber(field: string, cell: string, max = Number.MAX_SAFE_INTEGER): number {
  const digits = withoutZeroFraction(cell.normalize('NFKC')).replace(/(?<=\d) (?=\d{3}\b)/g, '');
  if (/^\d+$/.test(digits) && Number(digits) <= max) return Number(digits);
  throw badValue(field, cell, `must be a whole number in plain digits, at most ${max}`);
}

export const readLimit = (cell: string) =>
  /^(unlimited|no limit|infinite|∞|-1)?$/i.test(cell) ? 0 : readNumber('activation_limit', cell, MAX_ACTIVATION_LIMIT);

export const readOptionalDate = (field: string, cell: string, rules: DateRules) =>
  /^(0|0000-00-00.*)?$/.test(cell) ? undefined : readDate(field, cell, rules);

export function readExpiry(cell: string, rules: DateRules): Date | null {
  if (/^(life ?time|never( expires)?|perpetual|unlimited|forever|no expiry|∞|9999-12-31.*)$/i.test(cell)) return null;
  const date = readOptionalDate('expires_at', cell, rules);
  return date && date.getUTCFullYear() < 9999 ? date : null;
}

export function readSiteAddresses(cell: string) {
  const parts = (cell.startsWith('["') ? cell.replace(/["[\]\\]/g, '') : cell).split(/[\s,;|]+/).filter(Boolean);
  return parts.map((part) => {
    const site = part.includes('@') && !part.includes('/') ? undefined : parseSiteAddress(part);
    // Without this, each word of a remark would take a seat.
    const isWord = parts.length > 1 && !/[.:]|^localhost/i.test(part);
    if (!site || isWord) throw badValue('site_url', part, "is not a site's address");
    return site;
  });
}
