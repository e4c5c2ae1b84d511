import { z } from 'zod';
import { entitlementClass } from '../schemas.ts';
import { TAX_MODES } from './terms.ts';

// What the calculation gives.

const money = z.number().describe('Minor units');
const charged = { tax: money, total: money.describe('What is paid for it, with tax') };

export const pricedLine = z.object({
  product_id: z.number().describe('0 for a custom line'),
  variation_id: z.number(),
  title: z.string(),
  description: z.string(),
  class: entitlementClass.optional(),
  unit_price: z.string(),
  quantity: z.string(),
  discount_percent: z.string().optional(),
  discount_amount: z.string().optional(),
  subtotal: money,
  unit_discount: money,
  coupon_discount: money,
  one_time_discount: money,
  ...charged,
});
export type PricedLine = z.infer<typeof pricedLine>;

export const pricedFee = z.object({
  key: z.string(),
  label: z.string(),
  amount: money,
  taxable: z.boolean(),
  source: z.string(),
  meta: z.record(z.string(), z.unknown()),
  ...charged,
});
export type PricedFee = z.infer<typeof pricedFee>;

export const pricedShipping = z.object({ label: z.string(), amount: money, ...charged });

const discount = z.object({
  kind: z.enum(['unit', 'coupon', 'one_time']),
  label: z.string().describe("A coupon's is its code"),
  percent: z.string().nullable(),
  amount: money,
});
export type PricedDiscount = z.infer<typeof discount>;

const tax = z.object({ name: z.string(), percent: z.string().nullable(), amount: money });
export type PricedTax = z.infer<typeof tax>;

const deduction = z.object({ label: z.string(), amount: money });

const summaryRow = z.object({
  kind: z.enum(['subtotal', 'shipping', 'fee', 'discount', 'tax', 'included_tax', 'deduction', 'total']),
  label: z.string(),
  amount: money.describe('Negative for a discount or a deduction'),
});
export type SummaryRow = z.infer<typeof summaryRow>;

export const pricedView = z.object({
  currency: z.string(),
  tax_mode: z.enum(TAX_MODES),
  subtotal: money.describe('Of the lines, before any discount'),
  coupon_discount_total: money,
  manual_discount_total: money.describe('Unit and one-time discounts'),
  fee_total: money,
  shipping_total: money,
  tax_total: money.describe('On lines and fees'),
  shipping_tax: money,
  total_amount: money,
  lines: z.array(pricedLine),
  fees: z.array(pricedFee),
  shipping: pricedShipping.nullable(),
  discounts: z.array(discount),
  taxes: z.array(tax),
  deductions: z.array(deduction).optional().describe("What was taken off the lines' totals after tax"),
  summary: z.array(summaryRow).describe('The rows to show, in order'),
});
export type Priced = z.infer<typeof pricedView>;
