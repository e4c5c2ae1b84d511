import { linkInvoice, recordInvoice } from '../../../modules/payments/index.ts';
import { requestLookup } from '../lookups.ts';
import { learnPrices } from '../prices.ts';
import { linkOf } from '../sales/links.ts';
import { openSale } from '../sales/sale.ts';
import { settleSale } from '../sales/settle-sale.ts';
import { dateOf, fromStripeAmount, type Item, refOf } from '../wire/fields.ts';
import { type Invoice, invoicePayment, type PaidInvoice, stripeInvoice } from '../wire/invoice.ts';
import { type InvoiceState, isBill, recordInvoiceBill } from './bills.ts';
import { type EventHandler, objectOf, type Turn } from './event.ts';

interface News {
  payments?: string[];
  invoice?: PaidInvoice;
  sale?: string;
  /** All of its lines, where the event had only the first. */
  items?: Item[];
}

/** A paid invoice, its payments and the rest of its lines can each come first. Gives the payments that are known. */
export async function addToInvoice(turn: Turn, id: string, news: News): Promise<string[]> {
  const { db } = turn.change;
  await db
    .insertInto('gh_stripe_invoices')
    .values({ id, account: turn.account.name })
    .onDuplicateKeyUpdate({ id })
    .execute();
  const known = await db.selectFrom('gh_stripe_invoices').selectAll().where('id', '=', id).executeTakeFirstOrThrow();
  const payments = [...new Set<string>([...JSON.parse(known.payments), ...(news.payments ?? [])])].sort();
  const paid: PaidInvoice | undefined = known.invoice ? JSON.parse(known.invoice) : news.invoice;
  const invoice = paid && JSON.stringify({ ...paid, ...(news.items && { items: news.items, hasMoreItems: false }) });
  const sale = known.sale ?? news.sale;
  await db
    .updateTable('gh_stripe_invoices')
    .set({ sale, invoice, payments: JSON.stringify(payments), is_pending: 1 })
    .where('id', '=', id)
    .execute();
  // An intent sorts after its charge, and is what later versions of the API give.
  await linkInvoice(db, refOf(id), { payment_ref: payments.at(-1) ?? null });
  await learnPrices(turn, news.items ?? news.invoice?.items ?? []);
  if (sale) await settleSale(turn, sale);
  return payments;
}

function mirror({ change, account }: Turn, invoice: Invoice, state: InvoiceState, at: number) {
  const { id, number, subscription, currency, attempts, url } = invoice;
  return recordInvoice(change, {
    ref: refOf(id),
    number,
    state,
    subscription_ref: subscription ? refOf(subscription) : null,
    billing_entity: account.billingEntity,
    email: invoice.email ?? null,
    currency,
    total: fromStripeAmount(invoice.total, currency),
    amount_paid: fromStripeAmount(invoice.paid, currency),
    attempts,
    url,
    pdf_url: invoice.pdfUrl,
    issued_at: dateOf(invoice.created ?? at),
    paid_at: state === 'paid' ? dateOf(at) : null,
  });
}

/** Checkout can invoice what its session sells. Whichever of the two is heard of first is the sale. */
export async function claimInvoice(turn: Turn, id: string, session: string, intent?: string): Promise<boolean> {
  await addToInvoice(turn, id, { sale: session, payments: intent ? [intent] : [] });
  const invoices = turn.change.db.selectFrom('gh_stripe_invoices').select('sale').where('id', '=', id);
  return (await invoices.executeTakeFirst())?.sale === session;
}

/** Sellers invoice all kinds of things, so a one-off invoice is a sale only if it says so. */
function saleOf({ id, subscription, metadata }: Invoice): string | undefined {
  if (metadata.isStores) return undefined;
  return subscription ?? (metadata.product || linkOf(metadata) ? id : undefined);
}

export const onInvoice =
  (state: InvoiceState): EventHandler =>
  async (turn, event) => {
    const invoice = objectOf(stripeInvoice, event);
    const { id, payments, hasMoreItems } = invoice;
    const at = (state === 'paid' ? invoice.paidAt : undefined) ?? event.created;
    await mirror(turn, invoice, state, at);

    const sale = state === 'paid' || isBill(invoice) ? saleOf(invoice) : undefined;
    if (sale) await openSale(turn, sale, linkOf(invoice.metadata));
    if (state === 'paid') {
      const known = await addToInvoice(turn, id, { sale, payments, invoice: { ...invoice, paidAt: at } });
      if (known.length === 0 && invoice.paid > 0) await requestLookup(turn, 'invoice_payments', id);
      if (sale && hasMoreItems) await requestLookup(turn, 'invoice_items', id);
    } else if (sale) await settleSale(turn, sale);
    if (sale) await recordInvoiceBill(turn, invoice, state, at);
  };

export const onInvoicePayment: EventHandler = async (turn, event) => {
  const { invoice, refs } = objectOf(invoicePayment, event);
  if (invoice) await addToInvoice(turn, invoice, { payments: refs });
};
