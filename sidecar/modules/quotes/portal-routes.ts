import { dataOf, idParams } from '../../../shared/schemas.ts';
import { SIGNED_IN, type WordPressUser } from '../../platform/auth/scopes.ts';
import type { DataAccess } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import { Refusal } from '../../platform/errors.ts';
import { newestFirst, pageOf } from '../../platform/http/pagination.ts';
import { fileRoute, type Route, type RouteInput, readRoute } from '../../platform/http/route.ts';
import { signedIn } from '../customers/index.ts';
import type { Side } from './answer-routes.ts';
import { quotesQuery } from './fields.ts';
import { markViewed } from './negotiate.ts';
import { lockQuote, quotesOfUser, requireQuote, withStatus } from './queries.ts';
import { presentQuote, quotePdf, quoteSummary, quoteView, summarize } from './view.ts';

/** Somebody else's quote is refused like one that does not exist. It is asked again under the lock, after any edit. */
async function lockReadable(db: Db, id: number, user: WordPressUser | undefined) {
  const readable = quotesOfUser(db, signedIn(user), 'read');
  await requireQuote(readable, id);
  await lockQuote(db, id);
  return requireQuote(readable, id);
}

export const CUSTOMER: Side = {
  path: '/v1/me/quotes',
  access: SIGNED_IN,
  async open(db, id, user) {
    const quote = await lockReadable(db, id, user);
    if (!(await quotesOfUser(db, signedIn(user), 'write').where('id', '=', id).executeTakeFirst()))
      throw new Refusal(403, 'forbidden', "A guest can read the organization's quotes, but not answer them.");
    return { quote, user };
  },
};

export function portalRoutes(data: DataAccess): Route[] {
  const opened = ({ actor, params, user }: RouteInput<{ id: number }>) =>
    data.change(actor, async (change) => markViewed(change, await lockReadable(change.db, params.id, user)));

  return [
    readRoute({
      path: '/v1/me/quotes',
      summary: "List the signed-in user's quotes, and their organizations'",
      access: SIGNED_IN,
      query: quotesQuery,
      response: pageOf(quoteSummary),
      handle(context, { user, query }) {
        const own = withStatus(context, quotesOfUser(context.db, signedIn(user), 'read'), query.status);
        return newestFirst(own, query, (rows) => rows.map((row) => summarize(context.now, row)));
      },
    }),
    readRoute({
      path: '/v1/me/quotes/{id}',
      summary: "Open one of the user's quotes, which marks it as viewed",
      access: SIGNED_IN,
      params: idParams,
      response: dataOf(quoteView),
      handle: async (context, input) => ({ data: await presentQuote(context, await opened(input)) }),
    }),
    fileRoute({
      path: '/v1/me/quotes/{id}/pdf',
      summary: "Download one of the user's quotes, which marks it as viewed",
      access: SIGNED_IN,
      mediaType: 'application/pdf',
      params: idParams,
      handle: async (context, input) => quotePdf(context, await opened(input)),
    }),
  ];
}
