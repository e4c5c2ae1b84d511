import { sql } from 'kysely';
import { localDate } from '../../../shared/calendar.ts';
import type { Change, Context } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import { notFound } from '../../platform/errors.ts';
import { linkInvoice, recordInvoice } from '../payments/index.ts';
import { cloneSheet, pdfOf, readSheet, sellerOf } from '../pricing/index.ts';
import { INVOICE_ISSUED } from './events.ts';
import { isOwnRef, OWN_STORE, type OwnOrder } from './own-order.ts';

/** The row stays locked until the invoice commits, so a series has no gaps. */
async function nextNumber(db: Db, series: string): Promise<string> {
  await db
    .insertInto('gh_invoice_series')
    .values({ series, last_number: 1 })
    .onDuplicateKeyUpdate({ last_number: sql`last_number + 1` })
    .execute();
  const counter = db.selectFrom('gh_invoice_series').select('last_number').where('series', '=', series);
  return `${series}-${String((await counter.executeTakeFirstOrThrow()).last_number).padStart(6, '0')}`;
}

/** An order has one invoice, under its own reference. */
export async function issueInvoice(change: Change, own: OwnOrder, paidAt: Date): Promise<void> {
  const { db, now } = change;
  const { ref, order, buyer } = own;
  const parties = {
    seller: JSON.stringify(await sellerOf(change, order.billing_entity)),
    buyer: JSON.stringify(buyer),
  };
  await db
    .insertInto('gh_own_invoices')
    .values({ own_order_id: own.id, sheet_id: await cloneSheet(db, own.sheet_id), ...parties })
    .execute();
  const number = await nextNumber(db, order.billing_entity ?? 'INV');
  const total = BigInt(order.total);
  await recordInvoice(change, {
    ...{ ref, number, total, amount_paid: total, currency: order.currency, email: buyer.email },
    ...{ subscription_ref: null, url: null, pdf_url: null, attempts: 0 },
    state: 'paid',
    billing_entity: order.billing_entity ?? '',
    issued_at: now,
    paid_at: paidAt,
  });
  await linkInvoice(db, ref, { order_ref: ref });
  await change.publish(INVOICE_ISSUED, { invoice: ref, number, order: ref });
}

export async function readInvoice(db: Db, ref: string) {
  const listed = db.selectFrom('gh_invoices').selectAll().where('ref', '=', ref);
  const invoice = isOwnRef(ref) ? await listed.executeTakeFirst() : undefined;
  if (!invoice) throw notFound(`An invoice of Gatehouse's own named ${ref}`);
  const own = await db
    .selectFrom('gh_own_invoices')
    .selectAll()
    .where('own_order_id', '=', Number(invoice.ref.slice(OWN_STORE.length + 1)))
    .executeTakeFirstOrThrow();
  return { ...invoice, ...own, sheet: await readSheet(db, own.sheet_id) };
}

export async function invoicePdf({ db, site }: Context, ref: string) {
  const { number, issued_at, paid_at, seller, buyer, sheet } = await readInvoice(db, ref);
  const { timeZone } = await site();
  return pdfOf(`invoice-${number}`, {
    heading: `Invoice ${number}`,
    facts: [
      `Issued ${localDate(issued_at, timeZone)}`,
      `Paid ${localDate(paid_at ?? issued_at, timeZone)}`,
      `Order ${ref}`,
    ],
    seller: JSON.parse(seller),
    buyer: JSON.parse(buyer),
    priced: sheet,
    text: '',
  });
}
