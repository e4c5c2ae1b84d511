import { z } from 'zod';
import { parseInstant } from '../../../shared/calendar.ts';
import { wholeNumber } from '../../../shared/schemas.ts';

/** Subscriptions are numbered with the orders, so one form of reference serves both. */
export const refOf = (id: number) => `woocommerce:${id}`;

export const idOrZero = wholeNumber(0)
  .nullish()
  .transform((id) => id ?? 0);

/** An unset date is null in an order, and empty in a subscription. */
export const gmtDate = z
  .string()
  .refine((text) => text === '' || parseInstant(text, 'UTC'), 'must be a date and time')
  .nullish();

export const instantOf = (text: string | null | undefined) => parseInstant(text ?? '', 'UTC');
