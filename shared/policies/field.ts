import { z } from 'zod';
import { type EntitlementClass, wholeNumber } from '../schemas.ts';

export interface Field<Value = unknown> {
  schema: z.ZodType<Value>;
  /** What may be entered, in words. */
  accepts: string;
  default: Value;
  /** These count as set at the class level, so they beat a global value. */
  classDefaults?: Partial<Record<EntitlementClass, Value>>;
  description: string;
}

export const flag = (value: boolean, description: string): Field<boolean> => ({
  schema: z.boolean(),
  accepts: 'true or false',
  default: value,
  description,
});

export const count = (value: number, [min, max]: [number, number], description: string): Field<number> => ({
  schema: wholeNumber(min, max),
  accepts: `${min} to ${max}`,
  default: value,
  description,
});

export const days = (value: number, description: string) => count(value, [0, 36_500], description);

export const choice = <const Option extends string>(
  options: readonly [Option, ...Option[]],
  value: NoInfer<Option>,
  description: string,
): Field<Option> => ({ schema: z.enum(options), accepts: options.join(', '), default: value, description });

/** Lists are kept in one order and without repeats, so that equal ones compare equal. */
export const choices = <const Option extends string>(
  options: readonly [Option, ...Option[]],
  value: NoInfer<Option>[],
  description: string,
  { mayBeEmpty = true } = {},
): Field<Option[]> => ({
  schema: z
    .array(z.enum(options))
    .min(mayBeEmpty ? 0 : 1, 'must not be empty')
    .max(20)
    .overwrite((chosen) => (Array.isArray(chosen) ? options.filter((option) => chosen.includes(option)) : chosen)),
  accepts: `a list from ${options.join(', ')}`,
  default: value,
  description,
});

export const daysBefore = (value: number[], description: string): Field<number[]> => ({
  schema: z
    .array(wholeNumber(1, 365))
    .max(12)
    .overwrite((all) => (Array.isArray(all) ? [...new Set(all)].sort((a, b) => b - a) : all)),
  accepts: 'up to 12 numbers from 1 to 365',
  default: value,
  description,
});

export const delays = (value: number[], description: string): Field<number[]> => ({
  schema: z.array(wholeNumber(1, 720)).max(12),
  accepts: 'up to 12 numbers from 1 to 720',
  default: value,
  description,
});

const decimalText = (pattern: RegExp, cause: string) =>
  z.preprocess((value) => (typeof value === 'number' ? String(value) : value), z.string().regex(pattern, cause));

export const amount = (value: string, description: string): Field<string> => ({
  schema: decimalText(/^\d{1,15}(\.\d{1,4})?$/, 'must be an amount like "100.00"'),
  accepts: 'a decimal string',
  default: value,
  description,
});

export const percentage = (value: string, description: string): Field<string> => ({
  schema: decimalText(/^(100(\.0{1,4})?|\d\d?(\.\d{1,4})?)$/, 'must be a percentage from 0 to 100, like "99.9"'),
  accepts: 'a decimal string, 0 to 100',
  default: value,
  description,
});
