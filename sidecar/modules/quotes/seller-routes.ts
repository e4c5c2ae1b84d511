import { z } from 'zod';
import { dataOf, emailAddress, idParams, recordId } from '../../../shared/schemas.ts';
import type { Context } from '../../platform/context.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { newestFirst, pageOf } from '../../platform/http/pagination.ts';
import { fileRoute, type Route, readRoute, writeRoute } from '../../platform/http/route.ts';
import { customerWithEmail } from '../customers/index.ts';
import type { Pricer } from '../pricing/index.ts';
import type { Side } from './answer-routes.ts';
import { createQuote, deleteQuote, editQuote } from './draft-quote.ts';
import { inputOf, quoteFields, quotesQuery, sending } from './fields.ts';
import { sendQuote } from './negotiate.ts';
import { lockQuote, requireQuote, selectQuotes, withStatus } from './queries.ts';
import type { Quote } from './tables.ts';
import { presentQuote, quotePdf, quoteSummary, quoteView, summarize } from './view.ts';

export const SELLER: Side = {
  path: '/v1/quotes',
  access: 'quotes:write',
  open: async (db, id) => ({ quote: await lockQuote(db, id) }),
};

const response = dataOf(quoteView.extend({ input: z.record(z.string(), z.unknown()).describe('What has been set') }));

const answerWith = async (context: Context, quote: Quote) => ({
  data: { ...(await presentQuote(context, quote)), input: inputOf(quote) },
});

const one = { path: '/v1/quotes/{id}', params: idParams, access: 'quotes:write', response } as const;

export const sellerRoutes = (price: Pricer): Route[] => [
  writeRoute({
    method: 'POST',
    path: '/v1/quotes',
    summary: 'Draft a quote',
    access: 'quotes:write',
    status: 201,
    body: jsonBody(quoteFields),
    response,
    handle: async (change, { body }) => answerWith(change, await createQuote(change, price, body)),
  }),
  readRoute({
    path: '/v1/quotes',
    summary: 'List quotes',
    access: 'quotes:read',
    query: quotesQuery.extend({ email: emailAddress.optional(), organization_id: recordId.optional() }),
    response: pageOf(quoteSummary),
    handle(context, { query }) {
      const { db, now } = context;
      let quotes = withStatus(context, selectQuotes(db), query.status);
      if (query.email) quotes = quotes.where('customer_id', 'in', customerWithEmail(db, query.email));
      if (query.organization_id) quotes = quotes.where('organization_id', '=', query.organization_id);
      return newestFirst(quotes, query, (rows) => rows.map((row) => summarize(now, row)));
    },
  }),
  readRoute({
    ...one,
    summary: 'Show a quote',
    access: 'quotes:read',
    handle: async (context, { params }) => answerWith(context, await requireQuote(selectQuotes(context.db), params.id)),
  }),
  writeRoute({
    ...one,
    method: 'PATCH',
    summary: 'Change a quote and price it afresh. One that was sent becomes a draft again',
    body: jsonBody(quoteFields.partial()),
    handle: async (change, { params, body }) =>
      answerWith(change, await editQuote(change, price, await lockQuote(change.db, params.id), body)),
  }),
  writeRoute({
    ...one,
    method: 'DELETE',
    summary: 'Delete a quote that was never sent',
    async handle(change, { params }) {
      const quote = await lockQuote(change.db, params.id);
      const answer = await answerWith(change, quote);
      await deleteQuote(change, quote);
      return answer;
    },
  }),
  writeRoute({
    ...one,
    method: 'POST',
    path: '/v1/quotes/{id}/send',
    summary: 'Send a quote, or send it again with a new validity',
    body: jsonBody(sending),
    handle: async (change, { params, body }) =>
      answerWith(change, await sendQuote(change, await lockQuote(change.db, params.id), body.valid_until)),
  }),
  fileRoute({
    path: '/v1/quotes/{id}/pdf',
    summary: 'Download a quote',
    access: 'quotes:read',
    mediaType: 'application/pdf',
    params: idParams,
    handle: async (context, { params }) => quotePdf(context, await requireQuote(selectQuotes(context.db), params.id)),
  }),
];
