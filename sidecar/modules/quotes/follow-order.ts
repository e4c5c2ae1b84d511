import { z } from 'zod';
import type { Change } from '../../platform/context.ts';
import { entitlementsOfOrder, type Provisioner } from '../entitlements/index.ts';
import { findOrder, type OrderSnapshot, openOrder } from '../orders/index.ts';
import { announce, moveQuote } from './move-quote.ts';
import { lockQuote, numberOf, selectQuotes } from './queries.ts';
import { QUOTE_STATUSES } from './statuses.ts';
import type { Quote } from './tables.ts';

/** The first order that is named stays the quote's. The caller holds the quote's lock. */
export async function linkOrder(change: Change, quote: Quote, order_ref: string, pay_url: string | null) {
  if (quote.order_ref !== null) return;
  await change.db.updateTable('gh_quotes').set({ order_ref, pay_url }).where('id', '=', quote.id).execute();
  await announce(change, { ...quote, order_ref }, 'ordered');
}

/** A store's order that was made for a quote is for that quote's holder, whoever pays it. Call it before recording. */
export async function claimStoreOrder(change: Change, token: string, snapshot: OrderSnapshot): Promise<void> {
  const { db } = change;
  const found = await selectQuotes(db).where('token', '=', token).executeTakeFirst();
  if (!found?.line_groups || (found.order_ref ?? snapshot.ref) !== snapshot.ref) return;
  const { organization_id, billing_entity } = found;
  await openOrder(change, snapshot, { organization_id, billing_entity });
  await linkOrder(change, await lockQuote(db, found.id), snapshot.ref, null);
}

async function lockQuoteOf({ db }: Change, orderRef: string, statuses: Quote['status'][]) {
  const found = db.selectFrom('gh_quotes').select('id').where('order_ref', '=', orderRef);
  const id = (await found.where('status', 'in', statuses).executeTakeFirst())?.id;
  return id === undefined ? undefined : lockQuote(db, id);
}

async function fulfilIfDelivered(change: Change, quote: Quote | undefined): Promise<void> {
  if (quote?.status !== 'paid' || !quote.order_ref) return;
  const given = await entitlementsOfOrder(change.db, quote.order_ref);
  const standing = given.filter(({ status }) => status !== 'cancelled');
  const isDelivered = standing.every(({ provisioning }) => provisioning === 'done' || provisioning === 'unmapped');
  if (isDelivered && (standing.length > 0 || given.length === 0))
    await moveQuote(change, quote, { status: 'fulfilled' });
}

/** A quote is paid with its order, and fulfilled once all that the order gave is provisioned. */
export const quoteProvisioner: Provisioner = {
  field: 'quotes',
  view: z.object({ id: z.number(), number: z.string(), status: z.enum(QUOTE_STATUSES) }),
  memberScope: 'quotes',
  provision: async () => ({ outcome: 'not_applicable' }),
  follow: async () => {},

  async followOrder(change, orderRef) {
    const quote = await lockQuoteOf(change, orderRef, ['accepted', 'paid']);
    // An order has its time of payment only from when its lines are fulfilled.
    if (!quote || !(await findOrder(change.db, orderRef))?.paid_at) return;
    const paid = quote.status === 'accepted' ? await moveQuote(change, quote, { status: 'paid' }) : quote;
    await fulfilIfDelivered(change, paid);
  },

  async followPayments(change, { order_ref }) {
    if (order_ref) await fulfilIfDelivered(change, await lockQuoteOf(change, order_ref, ['paid']));
    return undefined;
  },

  // A bill is no quote's order, and an entitlement that renews routinely was provisioned before.
  planRenewals: async () => ({}),

  async list({ db }, entitlementIds) {
    const rows = await db
      .selectFrom('gh_entitlements')
      .innerJoin('gh_quotes', 'gh_quotes.order_ref', 'gh_entitlements.order_ref')
      .select(['gh_entitlements.id as entitlementId', 'gh_quotes.id', 'gh_quotes.status'])
      .where('gh_entitlements.id', 'in', entitlementIds)
      .execute();
    return rows.map(({ entitlementId, ...quote }) => ({
      entitlementId,
      resource: { ...quote, number: numberOf(quote) },
    }));
  },
};
