import type { Change } from '../../platform/context.ts';
import { storeAll } from '../../platform/database/bulk.ts';
import type { Db } from '../../platform/database/tables.ts';
import { notFound } from '../../platform/errors.ts';
import { addInvoices, closeInvoices } from '../payments/index.ts';
import { cloneSheet, type Party, readSheet, sellerOf } from '../pricing/index.ts';
import { INVOICE_ISSUED, INVOICE_PAID, INVOICE_VOIDED } from './events.ts';
import { nextNumbers, seriesOf } from './numbers.ts';
import { isBill, isOwnRef, type OwnOrder, ownIdOf } from './own-order.ts';

export interface NewInvoice {
  /** An order has one invoice, under its own reference. */
  ref: string;
  /** A clone of the order's, or a bill's own. */
  sheetId: number;
  buyer: Party;
  billingEntity: string | null;
  currency: string;
  total: bigint;
  subscription?: { ref: string; start: Date; end: Date; dueAt: Date | null; news: Record<string, unknown> };
}

async function issueInSeries(change: Change, entity: string | null, invoices: NewInvoice[]): Promise<void> {
  const { db, now } = change;
  const seller = JSON.stringify(await sellerOf(change, entity));
  const own = invoices.map(({ ref, sheetId, buyer, subscription: billed }) => ({
    own_order_id: ownIdOf(ref),
    sheet_id: sheetId,
    seller,
    buyer: JSON.stringify(buyer),
    period_start: billed?.start ?? null,
    period_end: billed?.end ?? null,
    due_at: billed?.dueAt ?? null,
  }));
  await storeAll(db, 'gh_own_invoices', own);
  const numbers = await nextNumbers(db, seriesOf(entity), invoices.length);
  const listed = invoices.map(({ ref, total, currency, buyer, subscription }, index) => ({
    ref,
    order_ref: ref,
    number: numbers[index] as string,
    state: 'open' as const,
    total,
    amount_paid: 0n,
    currency,
    email: buyer.email,
    subscription_ref: subscription?.ref ?? null,
    billing_entity: entity ?? '',
    url: null,
    pdf_url: null,
    attempts: 0,
    issued_at: now,
    paid_at: null,
  }));
  await addInvoices(change, listed);
  for (const [index, { ref, subscription }] of invoices.entries())
    await change.publish(INVOICE_ISSUED, { invoice: ref, number: numbers[index], order: ref, ...subscription?.news });
}

/** Numbers them, and leaves them open. */
export async function issueInvoices(change: Change, invoices: NewInvoice[]): Promise<void> {
  for (const entity of [...new Set(invoices.map(({ billingEntity }) => billingEntity))].sort()) {
    await issueInSeries(
      change,
      entity,
      invoices.filter(({ billingEntity }) => billingEntity === entity),
    );
  }
}

export async function markInvoicesPaid(
  change: Change,
  paid: Array<{ ref: string; paidAt: Date; paymentRef?: string }>,
) {
  const closings = paid.map(({ ref, paidAt, paymentRef = null }) => ({
    ref,
    paid_at: paidAt,
    payment_ref: paymentRef,
  }));
  for (const { ref, number, total, currency, subscription_ref } of await closeInvoices(change, 'paid', closings)) {
    const facts = { amount_paid: Number(total), currency, subscription: subscription_ref?.split(':')[1] ?? null };
    await change.publish(INVOICE_PAID, { invoice: ref, number, order: ref, ...facts });
  }
}

export async function invoicePayment(change: Change, own: OwnOrder, paidAt: Date, paymentRef?: string): Promise<void> {
  const { ref, buyer, order } = own;
  if (!isBill(own)) {
    const money = { billingEntity: order.billing_entity, currency: order.currency, total: BigInt(order.total) };
    await issueInvoices(change, [{ ref, buyer, sheetId: await cloneSheet(change.db, own.sheet_id), ...money }]);
  }
  await markInvoicesPaid(change, [{ ref, paidAt, paymentRef }]);
}

/** It keeps its number. */
export async function voidInvoice(change: Change, ref: string): Promise<void> {
  for (const { number } of await closeInvoices(change, 'void', [{ ref, paid_at: null, payment_ref: null }]))
    await change.publish(INVOICE_VOIDED, { invoice: ref, number, order: ref });
}

export async function findInvoice(db: Db, ref: string) {
  const listed = db.selectFrom('gh_invoices').selectAll().where('ref', '=', ref);
  const invoice = isOwnRef(ref) ? await listed.executeTakeFirst() : undefined;
  if (!invoice) return undefined;
  const own = db.selectFrom('gh_own_invoices').selectAll().where('own_order_id', '=', ownIdOf(invoice.ref));
  const details = await own.executeTakeFirstOrThrow();
  return { ...invoice, ...details, sheet: await readSheet(db, details.sheet_id) };
}

export async function readInvoice(db: Db, ref: string) {
  const invoice = await findInvoice(db, ref);
  if (!invoice) throw notFound(`An invoice of Gatehouse's own named ${ref}`);
  return invoice;
}
