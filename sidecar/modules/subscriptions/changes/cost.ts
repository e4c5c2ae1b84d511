import { formatMinorUnits } from '../../../../shared/money.ts';
import type { CouponTerms, PriceTerms } from '../../../../shared/pricing/index.ts';
import { priceTerms } from '../../pricing/index.ts';
import { adjustment, worthOf } from '../price-plan.ts';
import { difference, type Proration } from './strategies.ts';

export interface Cost {
  terms: PriceTerms;
  /** For the balance, with tax. */
  credit: number;
}

/** For more time than one period. `base` allows for the standing discounts already. */
function raisedTo({ lines, ...period }: PriceTerms, base: number): PriceTerms {
  const raised = lines.map((line) => ({
    ...line,
    unit_price: formatMinorUnits(BigInt(Math.ceil(base / Number(line.quantity))), period.currency),
    discount_amount: undefined,
  }));
  return { ...period, lines: raised, coupons: [] };
}

/** Brings the price of a whole period to `base`. */
function costing(period: PriceTerms, base: number): PriceTerms {
  const baseOf = (terms: PriceTerms) => worthOf(priceTerms(terms).priced).base;
  const terms = baseOf(period) < base ? raisedTo(period, base) : period;
  const off = baseOf(terms) - base;
  return { ...terms, discounts: off > 0 ? [adjustment('Proration', off, period.currency)] : [] };
}

const offsOf = (coupon: CouponTerms | undefined) =>
  coupon ? [{ label: coupon.code, amount: coupon.amount, percent: coupon.percent }] : [];

/** `period` prices a whole period of the new plan. The coupon works on what the proration leaves. */
export function costBeforeTax(
  period: PriceTerms,
  { bought, unused, creditable }: Proration,
  coupon?: CouponTerms,
): Cost {
  const terms = costing(period, Math.max(difference('base', bought, unused), 0));
  const credit = difference('base', bought, unused) < 0 ? difference('gross', unused, bought) : 0;
  return {
    terms: { ...terms, discounts: [...terms.discounts, ...offsOf(coupon)] },
    credit: Math.max(Math.min(credit, difference('gross', creditable)), 0),
  };
}

export function costAfterTax(
  period: PriceTerms,
  { bought, unused, creditable }: Proration,
  coupon?: CouponTerms,
): Cost {
  const terms = costing(period, difference('base', bought));
  const paid = difference('gross', unused);
  const deductions = [...(paid > 0 ? [adjustment('Unused time', paid, period.currency)] : []), ...offsOf(coupon)];
  const credit = paid - priceTerms(terms).priced.total_amount;
  return { terms: { ...terms, deductions }, credit: Math.max(Math.min(credit, difference('gross', creditable)), 0) };
}
