import { z } from 'zod';
import { priceFields } from '../../../../shared/pricing/index.ts';
import { recordId, requiredText, text, wholeNumber } from '../../../../shared/schemas.ts';
import { partyFields } from '../../pricing/index.ts';
import { cycles, quantity, trialDays } from '../prices/price.ts';

const MAX_TAGS = 50;

export const tags = z
  .record(requiredText(40), z.union([z.string(), z.number(), z.boolean()]).transform(String).pipe(z.string().max(500)))
  .refine((given) => Object.keys(given).length <= MAX_TAGS, `must have at most ${MAX_TAGS} entries`);

export const instant = z.iso
  .datetime({ offset: true, error: 'must be a time like 2030-01-31T12:00:00Z' })
  .transform((given) => new Date(given))
  .refine((date) => date.getUTCFullYear() < 3000, 'must be before the year 3000');

/** What the seller can set at the start and change later. */
export const settingFields = z.strictObject({
  gateway: requiredText(48).optional(),
  payment_method: requiredText(255).optional().describe("The gateway's reference to a saved card"),
  collection_method: z.enum(['BILL_AUTOMATICALLY', 'SEND_INVOICE']).optional(),
  days_until_due: wholeNumber(1, 365).optional().describe('For SEND_INVOICE. Default: 14'),
  capture_method: z.enum(['automatic', 'manual']).optional(),
  capture_delay_hours: wholeNumber(0, 144).optional(),
  send_invoice: z.boolean().optional().describe('Default: only for SEND_INVOICE'),
  send_receipt: z.boolean().optional(),
  nickname: text(255).nullish(),
  tags: tags.optional(),
  total_billing_intervals: cycles.nullish().describe("Default: the price's cycles"),
  address: priceFields.shape.address,
  tax_rate_ids: priceFields.shape.tax_rate_ids,
});
export type Settings = z.infer<typeof settingFields>;

export const purchaseFields = z.strictObject({
  ...partyFields.omit({ billing_entity: true }).shape,
  ...settingFields.shape,
  price: requiredText(100),
  quantity: quantity.default(1),
  user_id: recordId.optional().describe("The buyer's WordPress user"),
  coupons: priceFields.shape.coupons,
  start_subscription_at: instant.nullish(),
  trial_days: trialDays.optional().describe("Default: the price's. 0 is no trial"),
});
export type Purchase = z.infer<typeof purchaseFields>;
