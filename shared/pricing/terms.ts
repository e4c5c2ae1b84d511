import type { EntitlementClass } from '../schemas.ts';
import type { Fee } from './fees.ts';

// What the calculation takes. Nothing in it needs looking up, and decimals are as they were typed.

export const TAX_MODES = ['exclusive', 'inclusive'] as const;
export const COUPON_DURATIONS = ['once', 'repeating', 'forever'] as const;

export interface TaxRate {
  name: string;
  percent: string;
}

export interface LineTerms {
  /** 0 for a custom line. */
  product_id: number;
  variation_id: number;
  title: string;
  description: string;
  class?: EntitlementClass;
  unit_price: string;
  quantity: string;
  discount_percent?: string;
  /** Off each unit. */
  discount_amount?: string;
  taxable: boolean;
  /** In place of the whole's rates. */
  tax_rates?: TaxRate[];
}

/** It has an amount or a percentage. */
export interface Adjustment {
  label: string;
  amount?: string;
  percent?: string;
}

export interface CouponTerms {
  code: string;
  amount?: string;
  percent?: string;
  /** None means every line. */
  product_ids: number[];
  duration: (typeof COUPON_DURATIONS)[number];
  periods?: number;
  /** An earlier payment redeemed it. */
  is_carried?: boolean;
}

export interface PriceTerms {
  currency: string;
  lines: LineTerms[];
  coupons: CouponTerms[];
  /** Which payment this is for, from 1. It decides which coupons still count. */
  period: number;
  discounts: Adjustment[];
  fees: Fee[];
  one_time_fees: Array<Adjustment & { taxable: boolean }>;
  shipping?: { label: string; amount: string; taxable: boolean };
  tax_mode: (typeof TAX_MODES)[number];
  tax_rates: TaxRate[];
  taxes: Adjustment[];
  /** Taken off the lines after tax, as a credit is. The tax stays what it was. */
  deductions?: Adjustment[];
}

export const coversPeriod = ({ duration, periods = 1 }: CouponTerms, period: number) =>
  duration === 'forever' || period <= (duration === 'once' ? 1 : periods);

/** Terms that cannot be priced. `field` is like `lines.3.unit_price`. */
export class PricingProblem extends Error {
  readonly field: string;

  constructor(field: string, cause: string) {
    super(cause);
    this.field = field;
  }
}
