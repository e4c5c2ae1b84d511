import { isOwnRef } from '../../../modules/billing/index.ts';
import type { Entitlement } from '../../../modules/entitlements/index.ts';
import { addPaymentRefs, findOrder } from '../../../modules/orders/index.ts';
import { chargesKnownAs, followOrder, linkInvoice } from '../../../modules/payments/index.ts';
import type { Turn } from '../events/event.ts';
import { requestLookup } from '../lookups.ts';
import { ORDER_AWAITED } from '../messages.ts';
import { type Item, refOf } from '../wire/fields.ts';
import type { PaidInvoice } from '../wire/invoice.ts';
import type { Session } from '../wire/session.ts';
import { identifyItems } from './identify.ts';
import { attachSubscription, linkedEntitlements, linkOf } from './links.ts';
import { payOwnOrder } from './own-orders.ts';
import { asOpening, type Purchase, purchaseOfInvoice, purchaseOfSession } from './purchase.ts';
import { recordPurchase } from './record-purchase.ts';
import { openSale, type Sale, updateSale } from './sale.ts';

/** For how long a sale waits for the events that Stripe sends at about the same time. */
const PATIENCE_MS = 10 * 60_000;

interface Settling {
  turn: Turn;
  sale: Sale;
  linked: Entitlement[];
  /** The store's order that its metadata names. That store has sold what the first payment is for. */
  storeOrder: { id: number; ref: string } | undefined;
}

/** False once the time is up. */
async function keepsWaiting({ turn, sale }: Settling): Promise<boolean> {
  if (sale.has_waited) return false;
  const wait_until = sale.wait_until ?? new Date(turn.change.now.getTime() + PATIENCE_MS);
  await updateSale(turn, sale.id, { wait_until });
  return true;
}

/** Gives the reference of the order that took the payment, or nothing while it waits. */
async function settlePurchase(settling: Settling, purchase: Purchase): Promise<string | undefined> {
  const { turn, sale, linked, storeOrder } = settling;
  if (storeOrder && !purchase.follows) {
    await addPaymentRefs(turn.change.db, storeOrder.id, purchase.payments);
    await followOrder(turn.change, storeOrder.ref, turn.provisioners);
    return storeOrder.ref;
  }
  const lastResort = sale.subscription || sale.has_waited ? sale.session?.metadata.product : undefined;
  const items = await identifyItems(turn, purchase, { linked, lastResort });
  const mayLearnMore = purchase.subscription && !(sale.subscription && sale.session);
  if (mayLearnMore && items.some(({ product }) => !product) && (await keepsWaiting(settling))) return undefined;
  await recordPurchase(turn, sale, purchase, items);
  return refOf(purchase.id);
}

async function settleSession(settling: Settling, session: Session): Promise<void> {
  const { turn, sale } = settling;
  const charges = session.intent ? await chargesKnownAs(turn.change.db, [session.intent]) : [];
  const chargedAt = charges.find(({ paid_at }) => paid_at)?.paid_at;
  const paidAt = session.paidAt ?? (chargedAt ? chargedAt.getTime() / 1000 : undefined);
  if (paidAt === undefined) return;

  const { product, price, quantity } = session.metadata;
  const isNamed = product || price;
  // On Stripe's page a buyer can change the quantity and add items, which the metadata does not tell.
  const isTold = session.items || sale.link || (isNamed && quantity);
  const isAsked = !isTold && (await requestLookup(turn, 'session_items', session.id));
  if (isAsked && (!isNamed || (await keepsWaiting(settling)))) return;
  const whole: Item = { price, title: '', quantity: quantity ?? 1, amount: session.total, kind: 'once' };
  const order_ref = await settlePurchase(settling, purchaseOfSession(session, paidAt, session.items ?? [whole]));
  if (order_ref && session.invoice) await linkInvoice(turn.change.db, refOf(session.invoice), { order_ref });
}

interface Paid {
  invoice: PaidInvoice;
  payments: string[];
  isPending: boolean;
}

async function paidInvoices({ turn, sale }: Pick<Settling, 'turn' | 'sale'>): Promise<Paid[]> {
  const rows = await turn.change.db
    .selectFrom('gh_stripe_invoices')
    .selectAll()
    .where('sale', '=', sale.id)
    .where('invoice', 'is not', null)
    .orderBy('id')
    .execute();
  return rows
    .map(
      (row): Paid => ({
        invoice: JSON.parse(row.invoice as string),
        payments: JSON.parse(row.payments),
        isPending: row.is_pending === 1,
      }),
    )
    .sort((a, b) => a.invoice.paidAt - b.invoice.paidAt);
}

/** False while it waits. */
async function settleInvoice(
  settling: Settling,
  { invoice, payments, isPending }: Paid,
  shape = (purchase: Purchase) => purchase,
) {
  const { change, account } = settling.turn;
  if (!isPending) return true;
  if (invoice.hasMoreItems && account.secretKey) return false;
  const order_ref = await settlePurchase(settling, shape(purchaseOfInvoice(invoice, payments)));
  if (!order_ref) return false;
  await linkInvoice(change.db, refOf(invoice.id), { order_ref });
  await change.db.updateTable('gh_stripe_invoices').set({ is_pending: 0 }).where('id', '=', invoice.id).execute();
  return true;
}

/** Makes the subscription's first order. False while there is none. */
async function open(settling: Settling, invoices: Paid[]): Promise<boolean> {
  const { turn, sale, storeOrder } = settling;
  const { id, session, subscription } = sale;
  let first = invoices.find(({ invoice }) =>
    sale.opening ? invoice.id === sale.opening : invoice.reason === 'subscription_create',
  );
  if (!first) {
    if (storeOrder) return true;
    if (session?.paidAt && subscription) {
      const purchase = {
        ...purchaseOfSession(session, session.paidAt, subscription.items),
        metadata: subscription.metadata,
      };
      return (await settlePurchase(settling, asOpening(purchase, id))) !== undefined;
    }
    // It may be older than this installation. Its earliest known payment then stands as the sale.
    [first] = invoices;
    if (!first || (first.invoice.reason && !sale.link && (await keepsWaiting(settling)))) return false;
  }
  if (!(await settleInvoice(settling, first, (purchase) => asOpening(purchase, id)))) return false;
  sale.opening = first.invoice.id;
  await updateSale(turn, id, { opening: sale.opening });
  return true;
}

async function settleSubscription(settling: Settling): Promise<void> {
  const { sale, storeOrder } = settling;
  const invoices = await paidInvoices(settling);
  if (!(await open(settling, invoices))) return;
  const orderRef = storeOrder?.ref ?? refOf(sale.id);
  const place = invoices.findIndex(({ invoice }) => invoice.id === sale.opening);
  // Where a later payment stands as a new sale, the time that earlier ones paid for is over.
  const countsAll = sale.link || invoices[place]?.invoice.reason === 'subscription_create';
  for (const paid of invoices.filter((_paid, index) => index > place || (countsAll && index < place))) {
    const { reason, items } = paid.invoice;
    // A change that bills a whole period has moved the billing date, and credited the rest of the old period.
    const startsAnew = reason === 'subscription_update' && items.some(({ kind }) => kind === 'recurring');
    const follows = { kind: startsAnew ? 'replacement' : 'renewal', orderRef } as const;
    await settleInvoice(settling, paid, (purchase) => ({ ...purchase, follows }));
  }
}

/** There is no end to this wait, so the admin is told of money that it holds up. */
async function awaitOrder(settling: Settling, order: string): Promise<void> {
  const { turn, sale } = settling;
  const isPaid = sale.session?.paidAt !== undefined || (await paidInvoices(settling)).length > 0;
  if (!isPaid || (await keepsWaiting(settling))) return;
  await turn.change.publish(ORDER_AWAITED, { account: sale.account, id: sale.id, order }, sale.id);
}

/** False for a subscription, which goes on from the order that it names. */
async function settleForOwnOrder(turn: Turn, sale: Sale, orderRef: string): Promise<boolean> {
  const { id, session } = sale;
  const oneOff = (await paidInvoices({ turn, sale })).find(({ invoice }) => invoice.id === id);
  if (oneOff) await payOwnOrder(turn, orderRef, purchaseOfInvoice(oneOff.invoice, oneOff.payments));
  if (session?.id === id && session.paidAt)
    await payOwnOrder(turn, orderRef, purchaseOfSession(session, session.paidAt, []));
  return oneOff !== undefined || session?.id === id;
}

/** Makes orders of what is known of the sale, or leaves it waiting for the rest. Safe to repeat. */
export async function settleSale(turn: Turn, id: string): Promise<void> {
  const { db } = turn.change;
  const sale = await openSale(turn, id);
  // A subscription that was created unpaid takes its link once its session is paid.
  if (sale.session?.paidAt && sale.subscription) sale.link ??= linkOf(sale.subscription.metadata) ?? null;
  const named = sale.link && 'order' in sale.link ? sale.link.order : undefined;
  if (named && isOwnRef(named) && (await settleForOwnOrder(turn, sale, named))) return;
  const storeOrder = named ? await findOrder(db, named) : undefined;
  const awaited_order = named && !storeOrder?.paid_at ? named : null;
  await updateSale(turn, id, { awaited_order, wait_until: null });

  const settling = { turn, sale, storeOrder, linked: await linkedEntitlements(db, sale.link) };
  if (awaited_order) return awaitOrder(settling, awaited_order);
  if (sale.session?.id === id) return settleSession(settling, sale.session);
  const oneOff = (await paidInvoices(settling)).find(({ invoice }) => invoice.id === id);
  if (oneOff) {
    await settleInvoice(settling, oneOff);
    return;
  }
  await attachSubscription(turn, refOf(id), settling.linked);
  await settleSubscription(settling);
}
