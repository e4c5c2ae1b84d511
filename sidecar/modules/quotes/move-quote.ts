import type { Updateable } from 'kysely';
import type { Change } from '../../platform/context.ts';
import type { Tables } from '../../platform/database/tables.ts';
import { Refusal } from '../../platform/errors.ts';
import { lockQuote, numberOf, subjectOf } from './queries.ts';
import { NEXT_STATUSES, type QuoteStatus, statusAt } from './statuses.ts';
import type { Quote } from './tables.ts';
import { summarize } from './view.ts';

export function requireWayTo(now: Date, quote: Quote, status: QuoteStatus): void {
  const from = status === 'expired' ? quote.status : statusAt(now, quote);
  if (NEXT_STATUSES[from].includes(status)) return;
  const verb = status === 'draft' ? 'changed' : status;
  throw new Refusal(409, `quote_${from}`, `Quote ${numberOf(quote)} cannot be ${verb}: its status is ${from}.`);
}

export async function announce(change: Change, quote: Quote, name: string, more: object = {}): Promise<void> {
  await change.audit(`quote.${name}`, subjectOf(quote), more as Record<string, unknown>);
  await change.publish(`quote.${name}`, { quote: summarize(change.now, quote), ...more });
}

/** The only way in which a quote's status changes. The caller holds its lock. */
export async function moveQuote(
  change: Change,
  quote: Quote,
  fields: Updateable<Tables['gh_quotes']> & { status: QuoteStatus },
  eventName: string = fields.status,
): Promise<Quote> {
  requireWayTo(change.now, quote, fields.status);
  await change.db.updateTable('gh_quotes').set(fields).where('id', '=', quote.id).execute();
  const moved = await lockQuote(change.db, quote.id);
  await announce(change, moved, eventName);
  return moved;
}
