import { addUp, currencyDecimals, divideHalfUp, inWords, shareOut, smaller, toMinorUnits } from '../money.ts';
import { MAX_AMOUNT } from './fields.ts';
import type { PricedDiscount } from './priced.ts';
import { type Adjustment, coversPeriod, type LineTerms, type PriceTerms, PricingProblem } from './terms.ts';
import {
  MILLION,
  millionths,
  percentOf,
  roundOneTimeAmount,
  roundOneTimePercent,
  roundUnitDiscountAmount,
  roundUnitDiscountPercent,
} from './typed-rates.ts';

export interface DiscountedLine {
  /** With its discount as it counts. */
  terms: LineTerms;
  subtotal: bigint;
  off: Record<PricedDiscount['kind'], bigint>;
  left: bigint;
}

export function withinLimit(amount: bigint, field: string, currency: string): bigint {
  if (amount <= MAX_AMOUNT) return amount;
  throw new PricingProblem(field, `comes to more than the limit of ${inWords(MAX_AMOUNT, currency)}`);
}

/** Rounded once for the line, and not for each unit, which would multiply the error. */
function priceLine(typed: LineTerms, index: number, currency: string): DiscountedLine {
  const terms = { ...typed };
  const scaledQuantity = millionths(terms.quantity) * 10n ** BigInt(currencyDecimals(currency));
  const forAllUnits = (each: string) => divideHalfUp(millionths(each) * scaledQuantity, MILLION * MILLION);
  const subtotal = withinLimit(forAllUnits(terms.unit_price), `lines.${index}.unit_price`, currency);

  let unit = 0n;
  if (typed.discount_percent !== undefined) {
    terms.discount_percent = roundUnitDiscountPercent(typed.discount_percent);
    unit = percentOf(subtotal, terms.discount_percent);
  } else if (typed.discount_amount !== undefined) {
    terms.discount_amount = roundUnitDiscountAmount(typed.discount_amount);
    if (millionths(terms.discount_amount) > millionths(terms.unit_price))
      throw new PricingProblem(`lines.${index}.discount_amount`, `must be at most the unit price, ${terms.unit_price}`);
    unit = forAllUnits(terms.discount_amount);
  }
  return { terms, subtotal, off: { unit, coupon: 0n, one_time: 0n }, left: subtotal - unit };
}

/** What a one-time discount or fee, or a coupon, comes to. */
export function worthOf({ amount = '0', percent }: Omit<Adjustment, 'label'>, base: bigint, currency: string) {
  if (percent === undefined)
    return { percent: null, amount: toMinorUnits(roundOneTimeAmount(amount, currency), currency) };
  const rounded = roundOneTimePercent(percent);
  return { percent: rounded, amount: percentOf(base, rounded) };
}

/** Unit discounts, then coupons, then one-time discounts. Each works on what is left, and takes no more than that. */
export function discountLines({ currency, coupons, period, ...terms }: PriceTerms) {
  const lines = terms.lines.map((line, index) => priceLine(line, index, currency));
  const unitTotal = addUp(lines.map(({ off }) => off.unit));
  const discounts: PricedDiscount[] = [];
  if (unitTotal > 0n)
    discounts.push({ kind: 'unit', label: 'Line discounts', percent: null, amount: Number(unitTotal) });

  function takeOff(kind: 'coupon' | 'one_time', adjustment: Adjustment, from: DiscountedLine[]) {
    const weights = from.map(({ left }) => left);
    const base = addUp(weights);
    const { percent, amount: wanted } = worthOf(adjustment, base, currency);
    const amount = smaller(wanted, base);
    for (const [index, share] of shareOut(amount, weights).entries()) {
      const line = from[index] as DiscountedLine;
      line.off[kind] += share;
      line.left -= share;
    }
    discounts.push({ kind, label: adjustment.label, percent, amount: Number(amount) });
  }

  for (const coupon of coupons.filter((candidate) => coversPeriod(candidate, period))) {
    const products = new Set(coupon.product_ids);
    const covered = products.size === 0 ? lines : lines.filter((line) => products.has(line.terms.product_id));
    takeOff('coupon', { ...coupon, label: coupon.code }, covered);
  }
  for (const discount of terms.discounts) takeOff('one_time', discount, lines);
  return { lines, discounts };
}
