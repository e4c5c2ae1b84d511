import type { Change } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import { INVOICE_STATES, type Invoice } from './tables.ts';

export type InvoiceReport = Omit<Invoice, 'id' | 'order_ref' | 'payment_ref' | 'total' | 'amount_paid'> & {
  total: bigint;
  amount_paid: bigint;
};

/** An invoice only moves forward, so the order of reports does not matter. The caller makes them take turns. */
export async function recordInvoice(change: Change, report: InvoiceReport): Promise<void> {
  const { db } = change;
  const { ref, state, attempts } = report;
  const known = await db.selectFrom('gh_invoices').selectAll().where('ref', '=', ref).executeTakeFirst();
  const isAhead = !known || INVOICE_STATES.indexOf(state) > INVOICE_STATES.indexOf(known.state);
  await db
    .insertInto('gh_invoices')
    .values(report)
    .onDuplicateKeyUpdate({ ...(isAhead && report), attempts: Math.max(attempts, known?.attempts ?? 0) })
    .execute();
  if (isAhead) await change.audit(`invoice.${state}`, `invoice:${ref}`);
}

export async function linkInvoice(db: Db, ref: string, links: Partial<Pick<Invoice, 'order_ref' | 'payment_ref'>>) {
  await db.updateTable('gh_invoices').set(links).where('ref', '=', ref).execute();
}
