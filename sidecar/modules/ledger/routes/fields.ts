import { z } from 'zod';
import { parseInstant } from '../../../../shared/calendar.ts';
import { requiredText, text, wholeNumber } from '../../../../shared/schemas.ts';
import type { Context } from '../../../platform/context.ts';
import { pageQuery } from '../../../platform/http/pagination.ts';
import { STRATEGIES } from '../books/choose-lots.ts';
import { badField, ledgerErrors } from '../refusals.ts';

const MAX_JSON_BYTES = 16 * 1024;

const isSmall = (value: unknown) => Buffer.byteLength(JSON.stringify(value)) <= MAX_JSON_BYTES;
const TOO_LARGE = `must be at most ${MAX_JSON_BYTES} bytes as JSON`;

export const reads = { access: 'ledger:read', errors: ledgerErrors } as const;
export const writes = { access: 'ledger:write', errors: ledgerErrors } as const;
export const movesMoney = { ...writes, method: 'POST', needsKey: true } as const;

export const ledgerId = requiredText(64);
export const ledgerIdParams = z.object({ id: ledgerId });
export const ledgerPage = pageQuery.extend({ limit: wholeNumber(1, 100).default(20) });

export const assetCode = requiredText(64).toUpperCase();

/** It is read once its asset is known. */
export const amountField = z
  .custom<unknown>((value) => value !== undefined, 'is required')
  .meta({ type: 'string', description: 'A decimal string, like "12.50"' });

export const floatName = z.string().regex(/^[a-z\d][a-z\d_.-]{0,49}$/, 'must be a name like bank or ug-mtn');

// PHP sends an empty object as [].
export const customData = z
  .preprocess((value) => (Array.isArray(value) && value.length === 0 ? {} : value), z.looseObject({}))
  .refine(isSmall, TOO_LARGE);

export const reference = requiredText(191);
export const reason = text(500);
export const instant = z
  .string()
  .max(64)
  .describe("ISO 8601. A date alone lasts through that day, in the site's time zone");

export const keyed = {
  idempotency_key: z.string().optional().describe('In place of the Idempotency-Key header'),
  metadata: customData.optional(),
};

export const movement = {
  ...keyed,
  asset: assetCode,
  asset_code: z
    .never({ error: 'is not taken, as its "5000" means 50.00. Send asset, and a decimal amount like "50.00"' })
    .optional(),
  amount: amountField,
  reference: reference.optional(),
};

const word = requiredText(100);
const words = z.array(word).max(200).optional();

export const restrictions = z
  .array(z.strictObject({ type: word, allowed: words, denied: words }))
  .max(20)
  .refine((all) => all.every(({ allowed, denied }) => allowed ?? denied), 'must each have allowed or denied')
  .refine(isSmall, TOO_LARGE);

export const spending = {
  intent: z
    .union([word, z.record(word, word).refine(isSmall, TOO_LARGE)], 'must be a word, or an object of words')
    .optional()
    .describe('What it is for. Restricted lots pay only for an intent that they allow'),
  lot_selection: z
    .strictObject({ strategy: z.enum(STRATEGIES).default('fifo'), lot_ids: z.array(ledgerId).max(500).optional() })
    .refine(({ strategy, lot_ids = [] }) => (strategy === 'specific') === lot_ids.length > 0, {
      path: ['lot_ids'],
      error: 'is required with the strategy specific, and with no other',
    })
    .optional(),
};

export const selectionOf = ({ intent, lot_selection }: z.infer<z.ZodObject<typeof spending>>) => ({
  ...lot_selection,
  intent,
});

export async function readExpiry(context: Context, given: string, field = 'expires_at'): Promise<Date> {
  const expiry = parseInstant(given, (await context.site()).timeZone);
  if (!expiry) throw badField('INVALID_EXPIRY', field, 'must be a time like 2030-01-31T12:00:00Z');
  if (expiry <= context.now) throw badField('INVALID_EXPIRY', field, 'must be in the future');
  return expiry;
}
