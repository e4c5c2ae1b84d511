import { z } from 'zod';
import { emailAddress } from '../../../shared/schemas.ts';

// How every store's adapter reads the fields that orders have in common.

/** No sale is refused over a label: one that is too long is cut, and one that is not text is dropped. */
export const label = (maxLength = 255) =>
  z
    .string()
    .transform((text) => [...text.trim()].slice(0, maxLength).join(''))
    .catch('');

/** Erasing a customer's data leaves an address under .invalid, which is nobody's. */
export const buyerEmail = emailAddress
  .refine((email) => !email.endsWith('.invalid'))
  .optional()
  .catch(undefined);

export const currencyCode = z.string().regex(/^\w{1,10}$/, 'must be a currency code');

const MAX_QUANTITY = 1_000_000;

/** Extensions allow fractions, and part of a seat is a seat. */
export const wholeQuantity = (quantity: number) => Math.min(Math.ceil(quantity), MAX_QUANTITY);
