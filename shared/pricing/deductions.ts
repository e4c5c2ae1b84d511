import { addUp, shareOut, smaller } from '../money.ts';
import { worthOf } from './discounts.ts';
import type { Priced } from './priced.ts';
import type { Adjustment } from './terms.ts';

/** Each works on what is left of the lines' totals, and takes no more than that. */
export function withDeductions(priced: Omit<Priced, 'summary'>, wanted: Adjustment[]): Omit<Priced, 'summary'> {
  const before = addUp(priced.lines.map(({ total }) => BigInt(total)));
  let left = before;
  const deductions = wanted.map((adjustment) => {
    const amount = smaller(worthOf(adjustment, left, priced.currency).amount, left);
    left -= amount;
    return { label: adjustment.label, amount: Number(amount) };
  });
  const shares = shareOut(
    before - left,
    priced.lines.map(({ total }) => BigInt(total)),
  );
  return {
    ...priced,
    deductions,
    lines: priced.lines.map((line, index) => ({ ...line, total: line.total - Number(shares[index]) })),
    total_amount: priced.total_amount - Number(before - left),
  };
}
