import { z } from 'zod';
import { timestamp } from '../../../shared/schemas.ts';
import type { Change } from '../../platform/context.ts';
import { insertedId } from '../../platform/database/insert.ts';
import type { Db } from '../../platform/database/tables.ts';
import { CREDIT_NOTE_ISSUED } from './events.ts';
import { readInvoice } from './invoices.ts';
import { nextNumbers, seriesOf } from './numbers.ts';
import type { OwnOrder } from './own-order.ts';
import { sharesOf } from './refunds/balance.ts';
import type { OrderRefund } from './tables.ts';

/** The caller holds the order's lock, and has just seen the refund go through. */
export async function issueCreditNote(change: Change, own: OwnOrder, refund: Pick<OrderRefund, 'id' | 'amount'>) {
  const { db, now } = change;
  // A gateway's report can have named another entity for the order since it was invoiced.
  const { billing_entity } = await readInvoice(db, own.ref);
  // No entity's id has a space, so this is no invoice series.
  const [numbered = ''] = await nextNumbers(db, `CN ${seriesOf(billing_entity || null)}`, 1);
  const number = numbered.replace(' ', '-');
  const row = { own_order_id: own.id, refund_id: refund.id, number, issued_at: now };
  const id = await insertedId(db.insertInto('gh_credit_notes').values(row));
  const money = { amount: Number(refund.amount), currency: own.order.currency };
  await change.publish(CREDIT_NOTE_ISSUED, { credit_note: id, number, invoice: own.ref, ...money });
}

export const creditNoteView = z.object({
  id: z.number(),
  number: z.string(),
  amount: z.number().describe('Minor units, with tax'),
  tax: z.number(),
  currency: z.string(),
  issued_at: timestamp,
});

export async function listCreditNotes(db: Db, ref: string): Promise<z.infer<typeof creditNoteView>[]> {
  const { own_order_id, currency } = await readInvoice(db, ref);
  const rows = await db
    .selectFrom('gh_credit_notes')
    .innerJoin('gh_own_refunds', 'gh_own_refunds.id', 'refund_id')
    .select(['gh_credit_notes.id', 'number', 'issued_at', 'amount', 'shares'])
    .where('gh_credit_notes.own_order_id', '=', own_order_id)
    .orderBy('gh_credit_notes.id')
    .execute();
  return rows.map((row) => ({
    ...{ id: row.id, number: row.number, amount: Number(row.amount), currency, issued_at: row.issued_at.toISOString() },
    tax: sharesOf(row).reduce((sum, { tax }) => sum + Number(tax), 0),
  }));
}
