import type { z } from 'zod';
import { dataOf } from '../../../../shared/schemas.ts';
import { jsonBody } from '../../../platform/http/body.ts';
import { type Route, type RouteInput, writeRoute } from '../../../platform/http/route.ts';
import type { Books } from '../books/books.ts';
import { readLotsAhead } from '../books/choose-lots.ts';
import { openBooks, withBooks } from '../books/open-books.ts';
import { saveBooks } from '../books/save-books.ts';
import { movesMoney } from './fields.ts';

/** Simultaneous requests share one transaction, and so one flush to disk and a handful of statements. */
export function movementRoute<Body, View extends z.ZodType>(route: {
  path: string;
  summary: string;
  body: z.ZodType<Body>;
  view: View;
  wallets(body: Body): { from?: string; to?: string };
  /** For one that writes to more than the books, such as the audit log. */
  needsOwnTransaction?(body: Body): boolean;
  act(books: Books, input: RouteInput<unknown, unknown, Body>): Promise<z.infer<View>>;
}): Route {
  const { path, summary, wallets, act } = route;
  const idsOf = (body: Body) => Object.values(wallets(body));
  return writeRoute({
    ...movesMoney,
    path,
    summary,
    body: jsonBody(route.body),
    status: 201,
    response: dataOf(route.view as z.ZodType),
    handle: (change, input) =>
      withBooks(change, idsOf(input.body), async (books) => ({ data: await act(books, input) })),
    async group(change, inputs) {
      const bodies = inputs.map(({ body }) => body);
      const books = await openBooks(change, bodies.flatMap(idsOf), { skipLocked: true });
      const spenders = bodies.flatMap((body) => wallets(body).from ?? []);
      await readLotsAhead(books, spenders);
      return {
        admits: ({ body }) => idsOf(body).every((id) => books.wallets.has(id)) && !route.needsOwnTransaction?.(body),
        async handle(input) {
          books.actor = input.actor;
          return { data: await act(books, input) };
        },
        finish: () => saveBooks(books),
      };
    },
  });
}
