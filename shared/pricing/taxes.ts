import { addUp, divideHalfUp, shareOut, toMinorUnits } from '../money.ts';
import { withinLimit } from './discounts.ts';
import type { PricedTax } from './priced.ts';
import { type PriceTerms, PricingProblem, type TaxRate } from './terms.ts';
import { MILLION, millionths, percentOf, roundOneTimeTaxAmount, roundTaxPercent } from './typed-rates.ts';

/** A line, a fee or the shipping. Its `tax` is filled in. */
export interface Taxable {
  base: bigint;
  rates?: TaxRate[];
  tax: bigint;
}

function spread(tax: bigint, parts: Taxable[]): void {
  const shares = shareOut(
    tax,
    parts.map(({ base }) => base),
  );
  for (const [index, part] of parts.entries()) part.tax += shares[index] ?? 0n;
}

const keyOf = ({ name, percent }: TaxRate) => JSON.stringify([name, percent]);

/** Each rate is rounded once, on all that it applies to. */
function addOnTop(groups: Array<{ rates: TaxRate[]; parts: Taxable[] }>) {
  const byRate = new Map<string, { rate: TaxRate; parts: Taxable[] }>();
  for (const { rates, parts } of groups) {
    for (const rate of rates) {
      const bearers = byRate.get(keyOf(rate)) ?? { rate, parts: [] };
      bearers.parts.push(...parts);
      byRate.set(keyOf(rate), bearers);
    }
  }
  return [...byRate.values()].map(({ rate, parts }) => {
    const amount = percentOf(addUp(parts.map(({ base }) => base)), rate.percent);
    spread(amount, parts);
    return { rate, amount };
  });
}

/** Rates that are in one price together must be taken out of it together. */
function takeOut(groups: Array<{ rates: TaxRate[]; parts: Taxable[] }>) {
  const byRate = new Map<string, { rate: TaxRate; amount: bigint }>();
  for (const { rates, parts } of groups) {
    const weights = rates.map(({ percent }) => millionths(percent));
    const combined = addUp(weights);
    const tax = divideHalfUp(addUp(parts.map(({ base }) => base)) * combined, 100n * MILLION + combined);
    spread(tax, parts);
    for (const [index, share] of shareOut(tax, weights).entries()) {
      const rate = rates[index] as TaxRate;
      byRate.set(keyOf(rate), { rate, amount: share + (byRate.get(keyOf(rate))?.amount ?? 0n) });
    }
  }
  return [...byRate.values()];
}

function groupByRates(parts: Taxable[], { tax_rates, taxes }: PriceTerms) {
  const oneTime = taxes.flatMap(({ label, percent }) => (percent === undefined ? [] : [{ name: label, percent }]));
  const groups = new Map<string, { rates: TaxRate[]; parts: Taxable[] }>();
  for (const part of parts) {
    const key = part.rates ? JSON.stringify(part.rates) : '';
    const group = groups.get(key) ?? {
      rates: [...(part.rates ?? tax_rates), ...oneTime].map(({ name, percent }) => ({
        name,
        percent: roundTaxPercent(percent),
      })),
      parts: [],
    };
    group.parts.push(part);
    groups.set(key, group);
  }
  return [...groups.values()];
}

/** Taxes the parts, which are all taxable, and lists what each tax came to. */
export function applyTaxes(parts: Taxable[], terms: PriceTerms): PricedTax[] {
  const { currency, tax_mode } = terms;
  const byRate = (tax_mode === 'inclusive' ? takeOut : addOnTop)(groupByRates(parts, terms));
  const taxes: PricedTax[] = byRate.map(({ rate, amount }) => ({ ...rate, amount: Number(amount) }));

  for (const [index, { label, amount: typed }] of terms.taxes.entries()) {
    if (typed === undefined) continue;
    const field = `taxes.${index}.amount`;
    if (tax_mode === 'inclusive') throw new PricingProblem(field, 'cannot be included in prices; give a percent');
    if (parts.length === 0) throw new PricingProblem(field, 'has nothing taxable to apply to');
    const amount = withinLimit(toMinorUnits(roundOneTimeTaxAmount(typed, currency), currency), field, currency);
    spread(amount, parts);
    taxes.push({ name: label, percent: null, amount: Number(amount) });
  }
  return taxes;
}
