import { randomUUID } from 'node:crypto';
import type { Change } from '../../platform/context.ts';
import { insertedId } from '../../platform/database/insert.ts';
import { invalidField, Refusal } from '../../platform/errors.ts';
import { ensureCustomer } from '../customers/index.ts';
import {
  buyerEmailOf,
  chooseBillingEntity,
  deleteSheet,
  type Pricer,
  releaseCoupons,
  saveSheet,
} from '../pricing/index.ts';
import { inputOf, type QuoteInput } from './fields.ts';
import { announce, moveQuote, requireWayTo } from './move-quote.ts';
import { lockQuote, numberOf, subjectOf } from './queries.ts';
import { readQuoteSettings } from './settings.ts';
import type { Quote } from './tables.ts';

/** Prices are fixed here, so that a quote is sent as the seller last saw it. */
async function columnsFor(change: Change, price: Pricer, input: QuoteInput, holder?: string) {
  const { db } = change;
  const email = await buyerEmailOf(db, input);
  if (!email) throw invalidField('email', 'is required, unless the organization has an owner');
  const untitled = input.lines.findIndex(({ product_id, title }) => !product_id && !title);
  if (untitled >= 0) throw invalidField(`lines.${untitled}.title`, 'is required for a custom line');
  const customerId = await ensureCustomer(change, { email, firstName: input.first_name, lastName: input.last_name });
  const calculation = await price(change, input, { holder, customerId });
  return {
    status: 'draft',
    title: input.title ?? '',
    customer_id: customerId,
    organization_id: input.organization_id ?? null,
    billing_entity: await chooseBillingEntity(db, input.billing_entity),
    currency: input.currency,
    total: BigInt(calculation.priced.total_amount),
    input: JSON.stringify(input),
    sheet_id: await saveSheet(db, calculation),
  } as const;
}

export async function createQuote(change: Change, price: Pricer, given: QuoteInput): Promise<Quote> {
  const { db, now } = change;
  const columns = await columnsFor(change, price, { ...(await readQuoteSettings(db)), ...given });
  const id = await insertedId(db.insertInto('gh_quotes').values({ ...columns, token: randomUUID(), created_at: now }));
  const quote = await lockQuote(db, id);
  await announce(change, quote, 'created');
  return quote;
}

/** One that was sent becomes a draft again, which the customer can neither see nor accept. */
export async function editQuote(change: Change, price: Pricer, quote: Quote, edits: Partial<QuoteInput>) {
  const { db, now } = change;
  requireWayTo(now, quote, 'draft');
  const columns = await columnsFor(change, price, { ...inputOf(quote), ...edits }, subjectOf(quote));
  const isReaddressed =
    columns.organization_id !== quote.organization_id ||
    (quote.organization_id === null && columns.customer_id !== quote.customer_id);
  // Its comments are between the seller and the customer whom it was sent to.
  if (isReaddressed && quote.times_sent > 0)
    throw new Refusal(409, 'quote_was_sent', `Quote ${numberOf(quote)} was sent. Make a new one for another customer.`);
  await deleteSheet(db, quote.sheet_id);
  await releaseCoupons(db, subjectOf(quote));
  const unsent = { valid_until: null, sent_at: null, viewed_at: null, answered_at: null, rejection_reason: null };
  const revision = quote.revision + Number(quote.status !== 'draft');
  return moveQuote(change, quote, { ...columns, ...unsent, revision }, 'changed');
}

export async function deleteQuote(change: Change, quote: Quote): Promise<void> {
  const { db } = change;
  if (quote.times_sent > 0)
    throw new Refusal(409, 'quote_was_sent', `Quote ${numberOf(quote)} was sent, so it is kept. An edit withdraws it.`);
  await deleteSheet(db, quote.sheet_id);
  await db.deleteFrom('gh_quote_comments').where('quote_id', '=', quote.id).execute();
  await db.deleteFrom('gh_quotes').where('id', '=', quote.id).execute();
  await change.audit('quote.deleted', subjectOf(quote));
}
