import { z } from 'zod';
import { entitlementClass, recordId, requiredText, text, wholeNumber } from '../schemas.ts';
import { feeInput, MAX_FEES } from './fees.ts';
import { country, currency, decimal, exactDecimal, percent } from './fields.ts';
import { TAX_MODES } from './terms.ts';

// What a caller sends to have something priced. A part may repeat the currency, so that a mix is caught.

const MAX_LINES = 2000;
const MAX_ADJUSTMENTS = 20;
const MAX_RATES = 10;

const rateIds = z.array(recordId).max(MAX_RATES);

export const couponCode = requiredText(64).toUpperCase().max(64, 'must be at most 64 characters');

const lineInput = z
  .strictObject({
    product_id: recordId.optional().describe('Left out for a custom line'),
    variation_id: wholeNumber(0).optional(),
    title: requiredText(255).optional(),
    description: text(2000).default(''),
    class: entitlementClass.optional().describe("A custom line's. Default: ORD"),
    unit_price: exactDecimal(6).optional().describe("Default: the product's list price"),
    quantity: exactDecimal(4, 1_000_000)
      .refine((quantity) => quantity !== '0', 'must be more than 0')
      .default('1'),
    discount_percent: percent.optional(),
    discount_amount: decimal().optional().describe('Off each unit'),
    taxable: z.boolean().default(true),
    tax_rate_ids: rateIds.optional(),
    currency: currency.optional(),
  })
  .refine((line) => line.discount_percent === undefined || line.discount_amount === undefined, {
    path: ['discount_amount'],
    error: 'cannot be given together with discount_percent',
  });
export type LineInput = z.infer<typeof lineInput>;

export const amountOrPercent = [
  (given: { amount?: unknown; percent?: unknown }) => (given.amount === undefined) !== (given.percent === undefined),
  { path: ['amount'], error: 'or percent is required, but not both' },
] satisfies [unknown, unknown];

const adjustment = (label: string) =>
  z.strictObject({
    label: requiredText(255).default(label),
    amount: decimal().optional(),
    percent: percent.optional(),
    currency: currency.optional(),
  });

const listOf = <Item extends z.ZodType>(item: Item) => z.array(item).max(MAX_ADJUSTMENTS);

/** A state may be written like `CA` or `US-CA`. */
export const stateIn = (code: string, state: string) => (state.startsWith(`${code}-`) ? state.slice(3) : state);

const address = z
  .strictObject({ country, state: text(64).toUpperCase().optional() })
  .overwrite((given) => ({ ...given, state: given.state && stateIn(given.country, given.state) }));

/** Without defaults of their own, so that an edit can name only some of them. */
export const priceFields = z.strictObject({
  currency,
  lines: z.array(lineInput).max(MAX_LINES),
  coupons: listOf(couponCode).optional(),
  discounts: listOf(adjustment('Discount').refine(...amountOrPercent)).optional(),
  fees: z.array(feeInput).max(MAX_FEES).optional(),
  one_time_fees: listOf(
    adjustment('Fee')
      .extend({ taxable: z.boolean().default(true) })
      .refine(...amountOrPercent),
  ).optional(),
  shipping: z
    .strictObject({
      label: requiredText(255).default('Shipping'),
      amount: decimal(),
      taxable: z.boolean().default(true),
      currency: currency.optional(),
    })
    .nullish(),
  tax_mode: z.enum(TAX_MODES).optional().describe('Default: exclusive'),
  address: address.nullish().describe("The buyer's, which picks rates from the library"),
  tax_rate_ids: rateIds.nullish().describe('In place of those that the address picks'),
  taxes: listOf(adjustment('Tax').refine(...amountOrPercent)).optional(),
});
export type PriceInput = z.infer<typeof priceFields>;
