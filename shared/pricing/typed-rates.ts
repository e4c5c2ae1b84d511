import Big from 'big.js';
import { currencyDecimals, divideHalfUp } from '../money.ts';

// How a typed rate or amount is rounded before it is used. These follow HubSpot, so that its quotes keep their totals.

const rounded = (typed: string, places: number, mode: Big.RoundingMode) => new Big(typed).round(places, mode).toFixed();

/** Two decimals, unless the currency itself has more. */
const placesOf = (currency: string) => Math.max(2, currencyDecimals(currency));

/** Half to even at one more place. Then a last digit up to 5 is dropped, and one from 6 rounds up. */
function inTwoSteps(typed: string, places: number): string {
  const first = new Big(typed).round(places + 1, Big.roundHalfEven);
  return first
    .plus(`4e-${places + 1}`)
    .round(places, Big.roundDown)
    .toFixed();
}

export const roundUnitDiscountAmount = (typed: string) => rounded(typed, 6, Big.roundHalfEven);
export const roundUnitDiscountPercent = (typed: string) => rounded(typed, 3, Big.roundHalfEven);
export const roundTaxPercent = (typed: string) => rounded(typed, 4, Big.roundHalfUp);
export const roundOneTimePercent = (typed: string) => inTwoSteps(typed, 2);
export const roundOneTimeAmount = (typed: string, currency: string) => inTwoSteps(typed, placesOf(currency));
export const roundOneTimeTaxAmount = (typed: string, currency: string) =>
  rounded(typed, placesOf(currency), Big.roundHalfUp);

export const MILLION = 1_000_000n;

/** A decimal of at most six places, as a whole number of millionths. */
export function millionths(value: string): bigint {
  const [whole, fraction = ''] = value.split('.');
  return BigInt(whole + fraction.padEnd(6, '0'));
}

/** Rounded half up. */
export const percentOf = (amount: bigint, percent: string) =>
  divideHalfUp(amount * millionths(percent), 100n * MILLION);
