import { z } from 'zod';
import { iso, localDate } from '../../../shared/calendar.ts';
import { timestamp } from '../../../shared/schemas.ts';
import type { Context } from '../../platform/context.ts';
import { findOrder } from '../orders/index.ts';
import { buyerOf, pdfOf, readSheet, sellerOf, sheetView } from '../pricing/index.ts';
import { inputOf } from './fields.ts';
import { numberOf } from './queries.ts';
import { QUOTE_STATUSES, statusAt } from './statuses.ts';
import type { Quote } from './tables.ts';

export const quoteSummary = z.object({
  id: z.number(),
  number: z.string(),
  status: z.enum(QUOTE_STATUSES),
  revision: z.number(),
  title: z.string(),
  organization_id: z.number().nullable(),
  billing_entity: z.string().nullable(),
  currency: z.string(),
  total_amount: z.number().describe('Minor units'),
  valid_until: timestamp.nullable(),
  times_sent: z.number(),
  sent_at: timestamp.nullable(),
  viewed_at: timestamp.nullable(),
  answered_at: timestamp.nullable().describe('When it was accepted or rejected'),
  rejection_reason: z.string().nullable(),
  order: z.string().nullable().describe('Null for a moment after acceptance, while a store makes the order'),
  created_at: timestamp,
});

export function summarize(now: Date, quote: Quote): z.infer<typeof quoteSummary> {
  const { id, revision, title, organization_id, billing_entity, currency, times_sent, rejection_reason } = quote;
  return {
    ...{ id, number: numberOf(quote), status: statusAt(now, quote), revision, title, organization_id, billing_entity },
    ...{ currency, total_amount: Number(quote.total), valid_until: iso(quote.valid_until), times_sent },
    ...{ sent_at: iso(quote.sent_at), viewed_at: iso(quote.viewed_at), answered_at: iso(quote.answered_at) },
    rejection_reason,
    order: quote.order_ref,
    created_at: quote.created_at.toISOString(),
  };
}

const party = z.object({ name: z.string(), address: z.string(), tax_id: z.string(), email: z.string() });

export const quoteView = quoteSummary.extend(sheetView.shape).extend({
  seller: party,
  buyer: party,
  terms: z.string(),
  pay_url: z.string().nullable().describe("The store's page on which to pay, until it is paid or cancelled"),
  comments: z.array(
    z.object({
      id: z.number(),
      side: z.enum(['seller', 'customer']),
      author: z.string().nullable(),
      body: z.string(),
      created_at: timestamp,
    }),
  ),
});

async function partsOf(context: Context, quote: Quote) {
  const input = inputOf(quote);
  return {
    sheet: await readSheet(context.db, quote.sheet_id),
    seller: await sellerOf(context, quote.billing_entity),
    buyer: await buyerOf(context.db, quote.customer_id, input),
    terms: input.terms ?? '',
  };
}

export async function presentQuote(context: Context, quote: Quote): Promise<z.infer<typeof quoteView>> {
  const { sheet, seller, buyer, terms } = await partsOf(context, quote);
  const comments = await context.db
    .selectFrom('gh_quote_comments')
    .select(['id', 'side', 'author', 'body', 'created_at'])
    .where('quote_id', '=', quote.id)
    .orderBy('id')
    .execute();
  const order = quote.order_ref ? await findOrder(context.db, quote.order_ref) : undefined;
  return {
    ...summarize(context.now, quote),
    ...sheet,
    ...{ seller: party.parse(seller), buyer: party.parse(buyer), terms },
    pay_url: (order?.state ?? 'unpaid') === 'unpaid' ? quote.pay_url : null,
    comments: comments.map((row) => ({ ...row, created_at: row.created_at.toISOString() })),
  };
}

export async function quotePdf(context: Context, quote: Quote) {
  const { sheet, seller, buyer, terms } = await partsOf(context, quote);
  const { timeZone } = await context.site();
  const dated = (label: string, instant: Date | null) => (instant ? `${label} ${localDate(instant, timeZone)}` : '');
  const status = statusAt(context.now, quote);
  const facts = [
    quote.title,
    dated('Sent', quote.sent_at),
    dated(status === 'expired' ? 'Expired after' : 'Valid through', quote.answered_at ? null : quote.valid_until),
    dated(status === 'rejected' ? 'Rejected' : 'Accepted', quote.answered_at),
    quote.revision > 1 ? `Revision ${quote.revision}` : '',
  ];
  return pdfOf(`quote-${numberOf(quote)}`, {
    heading: `${status === 'draft' ? 'Draft quote' : 'Quote'} ${numberOf(quote)}`,
    ...{ facts: facts.filter(Boolean), seller, buyer, priced: sheet, text: terms },
  });
}
