import { z } from 'zod';
import { requiredText, text } from '../schemas.ts';
import { currency, minorUnits } from './fields.ts';

export const MAX_FEES = 100;
const MAX_META_LENGTH = 4000;

/** As WordPress's `sanitize_key` does it. */
export const feeKey = text(100)
  .overwrite((key) => key.toLowerCase().replace(/[^a-z0-9_-]/g, ''))
  .min(1, 'must have a letter, a digit, - or _');

function fitsLimit(meta: unknown): boolean {
  try {
    return JSON.stringify(meta).length <= MAX_META_LENGTH;
  } catch {
    return false;
  }
}

/** The shape of FluentCart's fees. */
export const feeInput = z.strictObject({
  key: feeKey,
  label: requiredText(255),
  amount: minorUnits(1),
  taxable: z.boolean().default(false),
  source: requiredText(100).default('custom'),
  meta: z
    // PHP writes an empty map as a list.
    .preprocess((meta) => (Array.isArray(meta) ? { ...meta } : meta), z.record(z.string(), z.unknown()))
    .refine(fitsLimit, `must be at most ${MAX_META_LENGTH} characters of JSON`)
    .default({}),
  currency: currency.optional(),
});
export type Fee = z.infer<typeof feeInput>;

/** Of fees with one `source:key`, the last counts, in the place of the first. */
export const withoutRepeats = (fees: Fee[]): Fee[] => [
  ...new Map(fees.map((fee) => [`${fee.source}:${fee.key}`, fee])).values(),
];
