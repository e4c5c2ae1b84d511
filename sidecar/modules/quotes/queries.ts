import type { WordPressUser } from '../../platform/auth/scopes.ts';
import type { Context } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import { notFound } from '../../platform/errors.ts';
import { customersOfUser, organizationsOfUser } from '../customers/index.ts';
import { isOpen, OPEN_STATUSES, type QuoteStatus } from './statuses.ts';
import type { Quote } from './tables.ts';

export const selectQuotes = (db: Db) => db.selectFrom('gh_quotes').selectAll();
type QuoteQuery = ReturnType<typeof selectQuotes>;

export const numberOf = ({ id }: Pick<Quote, 'id'>) => `Q-${String(id).padStart(6, '0')}`;

export const subjectOf = ({ id }: Pick<Quote, 'id'>) => `quote:${id}`;

export async function requireQuote(quotes: QuoteQuery, id: number): Promise<Quote> {
  const quote = await quotes.where('id', '=', id).executeTakeFirst();
  if (!quote) throw notFound(`Quote ${id}`);
  return quote;
}

export const lockQuote = (db: Db, id: number) => requireQuote(selectQuotes(db).forUpdate(), id);

/** Those sent to the user's address, or to an organization that lets them. Drafts are the seller's alone. */
export function quotesOfUser(db: Db, user: WordPressUser, to: 'read' | 'write'): QuoteQuery {
  const ids = db.selectFrom('gh_quotes').select('id');
  const own = ids
    .where('organization_id', 'is', null)
    .where('customer_id', 'in', customersOfUser(db, user))
    .union(ids.where('organization_id', 'in', organizationsOfUser(db, user, { scope: 'quotes', to })));
  return selectQuotes(db)
    .where('id', 'in', db.selectFrom(own.as('own')).select('own.id'))
    .where('status', '!=', 'draft');
}

export function withStatus({ now }: Context, quotes: QuoteQuery, status: QuoteStatus | undefined): QuoteQuery {
  if (!status) return quotes;
  if (isOpen(status)) return quotes.where('status', '=', status).where('valid_until', '>=', now);
  if (status !== 'expired') return quotes.where('status', '=', status);
  return quotes.where((eb) =>
    eb.or([eb('status', '=', status), eb('status', 'in', OPEN_STATUSES).and('valid_until', '<', now)]),
  );
}
