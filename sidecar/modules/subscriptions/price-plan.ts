import { formatMinorUnits } from '../../../shared/money.ts';
import type { Adjustment, Priced, PriceTerms, TaxRate } from '../../../shared/pricing/index.ts';
import type { Plan, Setup } from './model.ts';

export type Sold = Omit<Plan, 'interval'>;

export const adjustment = (label: string, amount: number, currency: string): Adjustment => ({
  label,
  amount: formatMinorUnits(BigInt(amount), currency),
});

export function lineOf(
  { product_id, variation_id, title, unit_amount, quantity, discount }: Sold,
  currency: string,
  payment: number,
) {
  const off = discount && payment <= discount.intervals ? unit_amount - discount.amount : 0;
  return {
    product_id,
    variation_id,
    title,
    description: '',
    quantity: String(quantity),
    taxable: true,
    unit_price: formatMinorUnits(BigInt(unit_amount), currency),
    ...(off > 0 && { discount_amount: formatMinorUnits(BigInt(off), currency) }),
  };
}

/** The whole of one period. `payment` counts from 1, and decides which discounts still hold. */
export function termsOfPeriod(
  { currency, setup }: { currency: string; setup: Pick<Setup, 'coupons' | 'tax'> },
  plan: Sold,
  payment: number,
  tax_rates: TaxRate[],
): PriceTerms {
  return {
    currency,
    lines: [lineOf(plan, currency, payment)],
    period: payment,
    tax_mode: setup.tax.mode,
    tax_rates,
    coupons: setup.coupons.map((coupon) => ({ ...coupon, is_carried: true })),
    discounts: [],
    fees: [],
    one_time_fees: [],
    taxes: [],
  };
}

/** For an order that records time or a change, and costs nothing. */
export const freeTerms = (holder: Parameters<typeof termsOfPeriod>[0], plan: Sold): PriceTerms => ({
  ...termsOfPeriod(holder, { ...plan, unit_amount: 0, discount: undefined }, 1, []),
  coupons: [],
});

export const worthOf = ({ total_amount, tax_total, tax_mode }: Priced) => ({
  base: tax_mode === 'inclusive' ? total_amount : total_amount - tax_total,
  gross: total_amount,
});

/** What no gateway would take is not asked for. */
export function waivingCrumbs(terms: PriceTerms, due: number, least: number): PriceTerms {
  if (due === 0 || due >= least) return terms;
  return {
    ...terms,
    deductions: [...(terms.deductions ?? []), adjustment('Too small to charge', due, terms.currency)],
  };
}
