import type { Change } from '../../platform/context.ts';
import { storeAll, updateAll } from '../../platform/database/bulk.ts';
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

/** For invoices of our own, which are reported once and in order. */
export async function addInvoices(change: Change, invoices: Array<InvoiceReport & { order_ref: string }>) {
  await storeAll(change.db, 'gh_invoices', invoices);
  for (const { ref, state } of invoices) await change.audit(`invoice.${state}`, `invoice:${ref}`);
}

/** Gives those that were open, as they now are. The caller holds their orders' locks. */
export async function closeInvoices(
  change: Change,
  state: 'paid' | 'void',
  closings: Array<Pick<Invoice, 'ref' | 'paid_at' | 'payment_ref'>>,
): Promise<Invoice[]> {
  const byRef = new Map(closings.map((closing) => [closing.ref, closing]));
  const named = change.db
    .selectFrom('gh_invoices')
    .selectAll()
    .where('ref', 'in', [...byRef.keys()]);
  const closed = (await named.execute())
    .filter((invoice) => invoice.state === 'open')
    .map((invoice) => ({
      ...invoice,
      ...byRef.get(invoice.ref),
      state,
      amount_paid: state === 'paid' ? invoice.total : 0,
    }));
  const rows = closed.map(({ id, paid_at, payment_ref, amount_paid }) => {
    return { id, state, paid_at, payment_ref, amount_paid: BigInt(amount_paid) };
  });
  await updateAll(change.db, 'gh_invoices', rows);
  for (const { ref } of closed) await change.audit(`invoice.${state}`, `invoice:${ref}`);
  return closed;
}

export async function countFailedAttempts(db: Db, ref: string, attempts: number): Promise<void> {
  await db.updateTable('gh_invoices').set({ attempts }).where('ref', '=', ref).execute();
}
