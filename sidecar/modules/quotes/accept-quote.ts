import { z } from 'zod';
import type { WordPressUser } from '../../platform/auth/scopes.ts';
import type { Change, DataAccess } from '../../platform/context.ts';
import { withDeadline } from '../../platform/deadline.ts';
import { Refusal } from '../../platform/errors.ts';
import type { Subscriber } from '../../platform/work/handlers.ts';
import { placeOrder, settleIfFree } from '../billing/index.ts';
import { findCustomer } from '../customers/index.ts';
import type { Provisioner } from '../entitlements/index.ts';
import { buyerOf, cloneSheet, readSheet } from '../pricing/index.ts';
import { inputOf } from './fields.ts';
import { linkOrder } from './follow-order.ts';
import { groupLines } from './line-groups.ts';
import { moveQuote } from './move-quote.ts';
import { lockQuote, numberOf, requireQuote, selectQuotes, subjectOf } from './queries.ts';
import type { QuoteShop } from './shop.ts';
import type { Quote } from './tables.ts';

const STORE_ORDER_WANTED = 'quote.store_order_wanted';
const STORE_WAIT_MS = 3000;

export interface AcceptParts {
  data: DataAccess;
  provisioners: Provisioner[];
  shop: QuoteShop;
}

async function placeOwnOrder(change: Change, provisioners: Provisioner[], quote: Quote, groups: Array<string | null>) {
  const { db } = change;
  const { customer_id, organization_id, billing_entity, answered_by_user: store_user_id } = quote;
  const ref = await placeOrder(change, {
    ...{ customer_id, organization_id, billing_entity, store_user_id },
    origin: subjectOf(quote),
    sheetId: await cloneSheet(db, quote.sheet_id),
    plan: groups.map((group) => (group ? { group } : {})),
    buyer: await buyerOf(db, customer_id, inputOf(quote)),
  });
  await linkOrder(change, quote, ref, null);
  await settleIfFree(change, provisioners, ref);
}

/** The quote's lock, which the caller holds, lets only the first of any number of clicks through. */
export async function acceptQuote(
  change: Change,
  { provisioners, shop }: AcceptParts,
  quote: Quote,
  { revision = quote.revision, user }: { revision?: number; user?: WordPressUser },
): Promise<void> {
  if (revision !== quote.revision)
    throw new Refusal(409, 'quote_changed', `Quote ${numberOf(quote)} has changed. Read revision ${quote.revision}.`);
  if (quote.line_groups !== null) return;
  const sheet = await readSheet(change.db, quote.sheet_id);
  const groups = await groupLines(change.db, sheet.lines);
  const answer = { answered_at: change.now, answered_by_user: user?.id ?? null, line_groups: JSON.stringify(groups) };
  const accepted = await moveQuote(change, quote, { status: 'accepted', ...answer });
  if (await shop.takes(change.db, sheet)) await change.publish(STORE_ORDER_WANTED, { quote_id: quote.id });
  else await placeOwnOrder(change, provisioners, accepted, groups);
}

/** Safe to repeat, also at the same time. */
async function orderInStore({ data, shop }: AcceptParts, id: number): Promise<void> {
  const context = data.read();
  const { db } = context;
  const quote = await requireQuote(selectQuotes(db), id);
  if (quote.order_ref !== null || quote.line_groups === null) return;
  const input = inputOf(quote);
  const [party, customer] = [await buyerOf(db, quote.customer_id, input), await findCustomer(db, quote.customer_id)];
  const { ref, payUrl } = await shop.placeOrder(context, {
    token: quote.token,
    number: numberOf(quote),
    sheet: await readSheet(db, quote.sheet_id),
    groups: JSON.parse(quote.line_groups),
    // A store lets nobody else pay a user's order, and in a team one accepts and another pays.
    userId: quote.organization_id ? null : quote.answered_by_user,
    buyer: {
      ...party,
      ...input.address,
      firstName: input.first_name ?? customer?.first_name ?? '',
      lastName: input.last_name ?? customer?.last_name ?? '',
      company: quote.organization_id ? party.name : '',
    },
  });
  await data.change('system', async (change) => linkOrder(change, await lockQuote(change.db, id), ref, payUrl));
}

/** So that the answer to an acceptance can lead to the payment. Whatever fails here, the outbox does later. */
export const hurryStoreOrder = (parts: AcceptParts, id: number) =>
  withDeadline(orderInStore(parts, id), STORE_WAIT_MS).catch(() => undefined);

export const storeOrders = (parts: AcceptParts): Subscriber => ({
  events: [STORE_ORDER_WANTED],
  deliver: (event) => orderInStore(parts, z.object({ quote_id: z.number() }).parse(event.data).quote_id),
});
