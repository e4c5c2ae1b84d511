import { z } from 'zod';
import { priceFields } from '../../../shared/pricing/index.ts';
import { requiredText, text, wholeNumber } from '../../../shared/schemas.ts';
import { pageQuery } from '../../platform/http/pagination.ts';
import { partyFields } from '../pricing/index.ts';
import { QUOTE_STATUSES } from './statuses.ts';
import type { Quote } from './tables.ts';

export const validDays = wholeNumber(1, 3650);
export const termsText = text(20_000);

export const quoteFields = priceFields.extend({
  ...partyFields.shape,
  title: text(255).optional(),
  terms: termsText.optional().describe('Default: those of /v1/quote-settings'),
  valid_days: validDays.optional().describe('From each sending. Default: those of /v1/quote-settings'),
});
export type QuoteInput = z.infer<typeof quoteFields>;

export const inputOf = (quote: Quote): QuoteInput => JSON.parse(quote.input);

export const sending = z.strictObject({
  valid_until: text(40).optional().describe("In place of valid_days. A date lasts through the site's 23:59:59"),
});

export const acceptance = z.strictObject({
  revision: wholeNumber(1).optional().describe('The one that was read. If the quote has changed since, it is refused'),
});

export const rejection = z.strictObject({ reason: requiredText(2000) });

export const comment = z.strictObject({ body: requiredText(5000) });

export const quotesQuery = pageQuery.extend({ status: z.enum(QUOTE_STATUSES).optional() });
