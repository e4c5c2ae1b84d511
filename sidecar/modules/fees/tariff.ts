import { z } from 'zod';
import { currencyDecimals } from '../../../shared/money.ts';
import { millionths } from '../../../shared/pricing/typed-rates.ts';
import { bandsOf, feeWithoutAmount, isFree, limitsOf } from './amounts.ts';
import type { Rule } from './queries.ts';
import { CART_LISTS, passes, SHOPPER_LISTS, testsOf } from './traits.ts';
import { feeView } from './view.ts';

export const tariffView = z.array(
  z.object({
    fee: feeView.omit({ amount: true }),
    currency: z.string(),
    decimals: z.number(),
    after_discounts: z.boolean(),
    tests: z.array(z.object({ traits: z.array(z.string()), wanted: z.boolean() })),
    bands: z.array(
      z.object({
        from: z.number(),
        below: z.number().nullable(),
        amount: z.number(),
        basis_points: z.number(),
        minimum: z.number(),
        maximum: z.number(),
      }),
    ),
  }),
);

/** The ranges of the subtotal in which the rule charges. */
function chargingBands(rule: Rule) {
  const { from = 0, below = Infinity } = rule.conditions.subtotal ?? {};
  return bandsOf(rule).flatMap((band, index, bands) => {
    const [start, end] = [Math.max(band.from, from), Math.min(bands[index + 1]?.from ?? Infinity, below)];
    if (isFree(band) || start >= end) return [];
    const terms = { amount: band.amount, basis_points: Number(millionths(band.percent) / 10_000n), ...limitsOf(rule) };
    return [{ from: start, below: end === Infinity ? null : end, ...terms }];
  });
}

/**
 * The rules that can apply to one shopper, as a table to look carts up in. A shop totals its cart several times in one
 * request, with other items, addresses and methods, so a list of fees would be out of date before the request ends.
 */
export function tariffOf(rules: Rule[], shopperTraits: string[]): z.infer<typeof tariffView> {
  const held = new Set(shopperTraits);
  return rules
    .filter(({ conditions }) => testsOf(conditions, SHOPPER_LISTS).every((test) => passes(test, held)))
    .map((rule) => ({
      fee: feeWithoutAmount(rule),
      currency: rule.currency,
      decimals: currencyDecimals(rule.currency),
      after_discounts: rule.after_discounts,
      tests: testsOf(rule.conditions, CART_LISTS).map(({ traits, wanted }) => ({ traits, wanted })),
      bands: chargingBands(rule),
    }));
}
