import type { z } from 'zod';
import type { ImportRow } from '../../modules/licensing/index.ts';
import { Refusal } from '../../platform/errors.ts';
import { validate } from '../../platform/validate.ts';

/** Safe to print in a terminal. Not for keys, which stay out of reports. */
export const quoted = (value: unknown) => JSON.stringify(String(value).slice(0, 100)).replace(/\p{C}/gu, '\uFFFD');

export const badRow = (message: string) => new Refusal(422, 'bad_row', message);

export const badValue = (field: string, value: unknown, cause: string) => badRow(`${field} ${quoted(value)} ${cause}.`);

/** Like `validate`, without its cost when the value is good. */
export const checked = <Output>(schema: z.ZodType<Output>, value: unknown, field: string): Output =>
  schema.safeParse(value).data ?? validate(schema, value, field);

/** A refusal fails this row alone. */
export function rowOrError(place: string, read: () => ImportRow): ImportRow {
  try {
    return read();
  } catch (error) {
    if (error instanceof Refusal) return { place, error: error.message };
    throw error;
  }
}
