import { dataOf, idParams } from '../../../shared/schemas.ts';
import type { Scope, SIGNED_IN, WordPressUser } from '../../platform/auth/scopes.ts';
import type { Db } from '../../platform/database/tables.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { plainRoute, type Route, writeRoute } from '../../platform/http/route.ts';
import { type AcceptParts, acceptQuote, hurryStoreOrder } from './accept-quote.ts';
import { acceptance, comment, rejection } from './fields.ts';
import { addComment, rejectQuote } from './negotiate.ts';
import { requireQuote, selectQuotes } from './queries.ts';
import type { Quote } from './tables.ts';
import { presentQuote, quoteView } from './view.ts';

/** The customer in the portal, or the seller, who records an answer that came another way. */
export interface Side {
  path: string;
  access: Scope | typeof SIGNED_IN;
  /** Locks the quote, and names the customer's user if this is their side. */
  open(db: Db, id: number, user: WordPressUser | undefined): Promise<{ quote: Quote; user?: WordPressUser }>;
}

export function answerRoutes(parts: AcceptParts, { path, access, open }: Side): Route[] {
  const common = { method: 'POST', access, params: idParams, response: dataOf(quoteView) } as const;
  return [
    plainRoute({
      ...common,
      path: `${path}/{id}/accept`,
      summary: 'Accept a quote for good, which makes its order. A repeat gets the same order',
      body: jsonBody(acceptance),
      async handle({ actor, params: { id }, body, user: caller }) {
        await parts.data.change(actor, async (change) => {
          const { quote, user } = await open(change.db, id, caller);
          await acceptQuote(change, parts, quote, { ...body, user });
        });
        await hurryStoreOrder(parts, id);
        const context = parts.data.read();
        return { data: await presentQuote(context, await requireQuote(selectQuotes(context.db), id)) };
      },
    }),
    writeRoute({
      ...common,
      path: `${path}/{id}/reject`,
      summary: 'Reject a quote, with a reason',
      body: jsonBody(rejection),
      async handle(change, { params, body, user: caller }) {
        const { quote, user } = await open(change.db, params.id, caller);
        return { data: await presentQuote(change, await rejectQuote(change, quote, body.reason, user)) };
      },
    }),
    writeRoute({
      ...common,
      path: `${path}/{id}/comments`,
      summary: 'Comment on a quote, for the other side to read',
      status: 201,
      body: jsonBody(comment),
      async handle(change, { params, body, user: caller }) {
        const { quote, user } = await open(change.db, params.id, caller);
        return { data: await presentQuote(change, await addComment(change, quote, body.body, user)) };
      },
    }),
  ];
}
