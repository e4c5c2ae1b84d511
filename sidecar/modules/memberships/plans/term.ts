import { z } from 'zod';
import { addPeriod, PERIOD_UNITS } from '../../../../shared/calendar.ts';
import { wholeNumber } from '../../../../shared/schemas.ts';
import { dateField, FOR_EVER, readEnd } from '../instants.ts';

const unit = z.preprocess((name) => (typeof name === 'string' ? name.replace(/s$/, '') : name), z.enum(PERIOD_UNITS));

export const membershipTerm = z
  .discriminatedUnion(
    'mode',
    [
      z.strictObject({ mode: z.enum(['none', '1y', '2y', '3y']) }),
      z.strictObject({ mode: z.literal('custom'), value: wholeNumber(1, 5000), unit }),
      z.strictObject({ mode: z.literal('date'), date: dateField }),
    ],
    { error: 'must have the mode none, 1y, 2y, 3y, custom or date' },
  )
  .describe('How long a membership can last at most');
export type Term = z.infer<typeof membershipTerm>;

export const NO_TERM: Term = { mode: 'none' };

export function termEnd(term: Term, start: number, timeZone: string): number {
  if (term.mode === 'none') return FOR_EVER;
  if (term.mode === 'date') return readEnd('membership_term.date', term.date, timeZone);
  const period = term.mode === 'custom' ? term : ({ unit: 'year', value: Number.parseInt(term.mode, 10) } as const);
  return addPeriod(new Date(start), period, timeZone).getTime();
}
