import { addPeriod, localDate, parseInstant } from '../../../shared/calendar.ts';
import type { WordPressUser } from '../../platform/auth/scopes.ts';
import type { Change, Context } from '../../platform/context.ts';
import { insertedId } from '../../platform/database/insert.ts';
import { invalidField, Refusal } from '../../platform/errors.ts';
import type { Sweep } from '../../platform/work/handlers.ts';
import { customersAllowedIn } from '../customers/index.ts';
import { redeemCoupons, releaseCoupons } from '../pricing/index.ts';
import { inputOf } from './fields.ts';
import { announce, moveQuote, requireWayTo } from './move-quote.ts';
import { selectQuotes, subjectOf } from './queries.ts';
import { OPEN_STATUSES, statusAt } from './statuses.ts';
import type { Quote } from './tables.ts';

// The callers hold the quote's lock.

const MAX_COMMENTS_A_SIDE = 200;
const SWEEP_SIZE = 50;

async function endOfValidity({ now, site }: Context, quote: Quote, given: string | undefined): Promise<Date> {
  const { timeZone } = await site();
  const days = { unit: 'day', value: inputOf(quote).valid_days ?? 0 } as const;
  const end = parseInstant(given ?? localDate(addPeriod(now, days, timeZone), timeZone), timeZone);
  if (!end) throw invalidField('valid_until', 'must be a date like 2030-12-31, or a date and time');
  if (end <= now) throw invalidField('valid_until', 'must be in the future');
  return end;
}

/** The price is a promise from here on, so the quote takes its use of each coupon now. */
export async function sendQuote(change: Change, quote: Quote, validUntil: string | undefined): Promise<Quote> {
  const { db, now } = change;
  const { organization_id, customer_id: customerId, times_sent } = quote;
  const { lines, coupons = [] } = inputOf(quote);
  requireWayTo(now, quote, 'sent');
  if (lines.length === 0) throw invalidField('lines', 'must not be empty');
  const readers = organization_id && customersAllowedIn(db, organization_id, { scope: 'quotes', to: 'read' });
  if (readers && !(await readers.where('customer_id', '=', customerId).executeTakeFirst()))
    throw invalidField('email', `must be that of a member of organization ${organization_id} who has the scope quotes`);
  const valid_until = await endOfValidity(change, quote, validUntil);
  await redeemCoupons(change, coupons, { holder: subjectOf(quote), customerId });
  const unanswered = { viewed_at: null, answered_at: null, answered_by_user: null, rejection_reason: null };
  const sent = { status: 'sent', valid_until, sent_at: now, times_sent: times_sent + 1 } as const;
  return moveQuote(change, quote, { ...sent, ...unanswered }, times_sent === 0 ? 'sent' : 'resent');
}

export const markViewed = async (change: Change, quote: Quote) =>
  statusAt(change.now, quote) === 'sent'
    ? moveQuote(change, quote, { status: 'viewed', viewed_at: change.now })
    : quote;

export async function rejectQuote(change: Change, quote: Quote, reason: string, user?: WordPressUser): Promise<Quote> {
  const answer = { answered_at: change.now, answered_by_user: user?.id ?? null, rejection_reason: reason };
  await releaseCoupons(change.db, subjectOf(quote));
  return moveQuote(change, quote, { status: 'rejected', ...answer });
}

/** Without a user, it is the seller's. */
export async function addComment(change: Change, quote: Quote, body: string, user?: WordPressUser): Promise<Quote> {
  const { db, now } = change;
  const side = user ? 'customer' : 'seller';
  const earlier = db.selectFrom('gh_quote_comments').select('id').where('quote_id', '=', quote.id);
  if ((await earlier.where('side', '=', side).execute()).length >= MAX_COMMENTS_A_SIDE)
    throw new Refusal(409, 'too_many_comments', `Each side can make ${MAX_COMMENTS_A_SIDE} comments on a quote.`);
  const row = { quote_id: quote.id, side, author: user?.email ?? null, body, created_at: now } as const;
  const comment_id = await insertedId(db.insertInto('gh_quote_comments').values(row));
  await announce(change, quote, 'commented', { comment_id, side });
  return quote;
}

const lapsed = ({ db, now }: Context) =>
  selectQuotes(db).where('status', 'in', OPEN_STATUSES).where('valid_until', '<', now);

export const expirySweep: Sweep = {
  isDue: async (context) => (await lapsed(context).clearSelect().select('id').limit(1).execute()).length > 0,
  async run(change) {
    const due = await lapsed(change).limit(SWEEP_SIZE).forUpdate().skipLocked().execute();
    for (const quote of due) {
      await releaseCoupons(change.db, subjectOf(quote));
      await moveQuote(change, quote, { status: 'expired' });
    }
    return due.length > 0;
  },
};
