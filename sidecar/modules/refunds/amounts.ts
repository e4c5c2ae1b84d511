import { z } from 'zod';
import { currencyDecimals, inWords, toMinorUnits } from '../../../shared/money.ts';
import { invalidField } from '../../platform/errors.ts';

const CAUSE = 'must be a decimal string like "12.50"';

export const amountField = z.string(CAUSE).regex(/^\d{1,15}(\.\d{1,4})?$/, CAUSE);

/** Without an input it is `most`. Nothing is rounded. */
export function readAmount(input: string | undefined, most: bigint, currency: string): bigint {
  if (input === undefined) return most;
  const decimals = currencyDecimals(currency);
  if (/[1-9]/.test(input.split('.')[1]?.slice(decimals) ?? ''))
    throw invalidField('amount', `must have at most ${decimals} decimals in ${currency}`);
  const amount = toMinorUnits(input, currency);
  if (amount === 0n) throw invalidField('amount', 'must be more than 0');
  if (amount > most) throw invalidField('amount', `must be at most ${inWords(most, currency)}`);
  return amount;
}
