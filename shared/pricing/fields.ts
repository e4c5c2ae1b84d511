import Big from 'big.js';
import { z } from 'zod';
import { text, wholeNumber } from '../schemas.ts';

/** In minor units, for any one amount and for a total. It keeps every sum exact in JSON. */
export const MAX_AMOUNT = 999_999_999_999;

export const minorUnits = (min: number) => wholeNumber(min, MAX_AMOUNT).describe('Minor units');

export const currency = text(3)
  .toUpperCase()
  .regex(/^[A-Z]{3}$/, 'must be a currency code like USD');

export const country = text(2)
  .toUpperCase()
  .regex(/^[A-Z]{2}$/, 'must be a country code like US');

const stop = (error: string) => ({ error, abort: true });

/** A decimal like `"11.90"`. A JSON number is read as it is written. */
export const decimal = (max = MAX_AMOUNT) =>
  z.preprocess(
    (value) => (typeof value === 'number' && Number.isFinite(value) ? new Big(value).toFixed() : value),
    z
      .string({ error: (issue) => (issue.input === undefined ? undefined : 'must be a decimal like "11.90"') })
      .trim()
      .refine((typed) => !/^-[\d.]*[1-9]/.test(typed), stop('must not be negative'))
      .regex(/^\d+(\.\d+)?$/, stop('must be a decimal like "11.90"'))
      .refine((typed) => !/\.\d{31}/.test(typed), stop('must have at most 30 decimals'))
      .refine((typed) => typed.length < 64 && new Big(typed).lte(max), stop(`must be at most ${max}`))
      .overwrite((typed) => new Big(typed).toFixed()),
  );

/** One that is refused, and not rounded, when it has more decimals. */
export const exactDecimal = (places: number, max?: number) =>
  decimal(max).refine((typed) => (typed.split('.')[1]?.length ?? 0) <= places, `must have at most ${places} decimals`);

export const percent = decimal(100);
