import { hash } from 'node:crypto';
import { z } from 'zod';

/** Przelewy24's id for a payment. It has 64 bits, so it is held as digits and sent as a bigint. */
export const orderId = z.string().regex(/^\d{1,19}$/, 'must be a whole number');

export const parseWire = (json: string): unknown => JSON.parse(json.replace(/("orderId"\s*:\s*)(\d+)/g, '$1"$2"'));

/** JSON as PHP writes it with slashes and Unicode unescaped, which is what signatures are made over. */
export function toWire(value: unknown): string {
  if (typeof value === 'bigint') return String(value);
  if (Array.isArray(value)) return `[${value.map(toWire).join(',')}]`;
  if (typeof value !== 'object' || value === null)
    return JSON.stringify(value).replaceAll('\u2028', '\\u2028').replaceAll('\u2029', '\\u2029');
  const given = Object.entries(value).filter(([, field]) => field !== undefined);
  return `{${given.map(([name, field]) => `${toWire(name)}:${toWire(field)}`).join(',')}}`;
}

/** The order of the fields counts. */
export const signatureOf = (fields: object, crc: string) => hash('sha384', toWire({ ...fields, crc }));
