import { larger, smaller } from '../../../shared/money.ts';
import type { Fee } from '../../../shared/pricing/fees.ts';
import { MAX_AMOUNT } from '../../../shared/pricing/fields.ts';
import { percentOf } from '../../../shared/pricing/typed-rates.ts';
import type { Rule } from './queries.ts';

/** The plugin knows a rule's fee by it. */
const SOURCE = 'gatehouse-rules';

/** What is charged from this subtotal up to the next band's. */
export interface Band {
  from: number;
  amount: number;
  percent: string;
}

export function bandsOf({ charge }: Rule): Band[] {
  if (charge.type === 'tiered') return charge.tiers;
  return [{ from: 0, amount: charge.amount, percent: charge.type === 'percent' ? charge.percent : '0' }];
}

export const bandAt = (rule: Rule, subtotal: bigint) => bandsOf(rule).findLast(({ from }) => from <= subtotal);

/** The minimum does not lift a tier that is meant to be free. */
export const isFree = ({ amount, percent }: Band) => amount === 0 && percent === '0';

export const chargeIn = ({ amount, percent }: Band, subtotal: bigint) => BigInt(amount) + percentOf(subtotal, percent);

export const limitsOf = ({ minimum, maximum }: Rule) => ({ minimum: minimum ?? 0, maximum: maximum ?? MAX_AMOUNT });

export function withinLimits(rule: Rule, amount: bigint): bigint {
  const { minimum, maximum } = limitsOf(rule);
  return smaller(larger(amount, BigInt(minimum)), BigInt(maximum));
}

export const feeWithoutAmount = ({ id, key, label, taxable }: Rule): Omit<Fee, 'amount'> => ({
  key,
  label,
  taxable,
  source: SOURCE,
  meta: { rule_id: id },
});
