import { addUp, sumOf, toMinorUnits } from '../money.ts';
import { withDeductions } from './deductions.ts';
import { discountLines, withinLimit, worthOf } from './discounts.ts';
import { withoutRepeats } from './fees.ts';
import type { Priced, SummaryRow } from './priced.ts';
import { applyTaxes, type Taxable } from './taxes.ts';
import type { PriceTerms } from './terms.ts';

function feesOf({ fees, one_time_fees, currency }: PriceTerms, discounted: bigint) {
  const oneTime = one_time_fees.map(({ label, taxable, ...typed }, index) => {
    const { percent, amount } = worthOf(typed, discounted, currency);
    return {
      key: `fee_${index + 1}`,
      label,
      amount: withinLimit(amount, `one_time_fees.${index}.amount`, currency),
      taxable,
      source: 'one_time',
      meta: percent === null ? {} : { percent },
    };
  });
  return [
    ...withoutRepeats(fees).map(({ currency: _same, ...fee }) => ({ ...fee, amount: BigInt(fee.amount) })),
    ...oneTime.filter(({ amount }) => amount > 0n),
  ];
}

const withRate = (label: string, percent: string | null) => (percent === null ? label : `${label} (${percent}%)`);

/** What is added is shown before what is taken off, although discounts are calculated first. */
function summaryOf(priced: Omit<Priced, 'summary'>): SummaryRow[] {
  const { subtotal, shipping, fees, discounts, taxes, deductions = [], tax_mode, total_amount } = priced;
  const row = (kind: SummaryRow['kind'], label: string, amount: number) => ({ kind, label, amount });
  const taxKind = tax_mode === 'inclusive' ? 'included_tax' : 'tax';
  return [
    row('subtotal', 'Subtotal', subtotal),
    ...(shipping ? [row('shipping', shipping.label, shipping.amount)] : []),
    ...fees.map(({ label, amount }) => row('fee', label, amount)),
    ...discounts.map(({ label, percent, amount }) => row('discount', withRate(label, percent), 0 - amount)),
    ...taxes.map(({ name, percent, amount }) => row(taxKind, withRate(name, percent), amount)),
    ...deductions.map(({ label, amount }) => row('deduction', label, 0 - amount)),
    row('total', 'Total', total_amount),
  ];
}

/** Prices a cart, a quote, an invoice or a preview: discounts first, then fees, then tax. Throws a `PricingProblem`. */
export function calculate(terms: PriceTerms): Priced {
  const { currency, tax_mode } = terms;
  const discounted = discountLines(terms);
  const subtotal = withinLimit(addUp(discounted.lines.map((line) => line.subtotal)), 'lines', currency);
  const lines = discounted.lines.map((line) => {
    const { taxable, tax_rates: rates } = line.terms;
    return { line, base: line.left, taxable, rates, tax: 0n };
  });
  const fees = feesOf(terms, addUp(lines.map(({ base }) => base))).map((fee) => ({
    ...fee,
    base: fee.amount,
    tax: 0n,
  }));
  const shipping = terms.shipping && {
    ...terms.shipping,
    base: withinLimit(toMinorUnits(terms.shipping.amount, currency), 'shipping.amount', currency),
    tax: 0n,
  };

  const parts = [...lines, ...fees, ...(shipping ? [shipping] : [])];
  const taxes = applyTaxes(
    parts.filter(({ taxable }) => taxable),
    terms,
  );
  const totalOf = ({ base, tax }: Taxable) => (tax_mode === 'inclusive' ? base : base + tax);
  const charged = (part: Taxable) => ({ tax: Number(part.tax), total: Number(totalOf(part)) });

  const priced = {
    currency,
    tax_mode,
    subtotal: Number(subtotal),
    coupon_discount_total: Number(addUp(discounted.lines.map(({ off }) => off.coupon))),
    manual_discount_total: Number(addUp(discounted.lines.map(({ off }) => off.unit + off.one_time))),
    fee_total: Number(sumOf(fees)),
    shipping_total: Number(shipping?.base ?? 0n),
    tax_total: Number(addUp([...lines, ...fees].map(({ tax }) => tax))),
    shipping_tax: Number(shipping?.tax ?? 0n),
    total_amount: Number(withinLimit(addUp(parts.map(totalOf)), 'total_amount', currency)),
    lines: lines.map((part) => {
      const { taxable: _taxable, tax_rates: _rates, ...described } = part.line.terms;
      const { unit, coupon, one_time } = part.line.off;
      return Object.assign(described, charged(part), {
        subtotal: Number(part.line.subtotal),
        unit_discount: Number(unit),
        coupon_discount: Number(coupon),
        one_time_discount: Number(one_time),
      });
    }),
    fees: fees.map(({ base, ...fee }) => ({ ...fee, amount: Number(base), ...charged({ ...fee, base }) })),
    shipping: shipping ? { label: shipping.label, amount: Number(shipping.base), ...charged(shipping) } : null,
    discounts: discounted.discounts,
    taxes,
  };
  const reduced = terms.deductions?.length ? withDeductions(priced, terms.deductions) : priced;
  return { ...reduced, summary: summaryOf(reduced) };
}
