import type { Change } from '../../platform/context.ts';
import { Refusal } from '../../platform/errors.ts';
import type { Provisioner } from '../entitlements/index.ts';
import { couponsOfSheet, reclaimCoupons, releaseCoupons } from '../pricing/index.ts';
import { ORDER_CLOSED } from './events.ts';
import { invoicePayment, voidInvoice } from './invoices.ts';
import { isBill, type OwnOrder } from './own-order.ts';
import { reportOrder } from './report-order.ts';

// The callers hold the order's lock.

export interface Receipt {
  paidAt: Date;
  /** A gateway's sale, and its ids for the payment. */
  paidBy?: string;
  paymentRefs?: string[];
  note?: string;
}

export function requireUnpaid({ ref, order: { state } }: OwnOrder): void {
  if (state !== 'unpaid') throw new Refusal(409, 'order_not_open', `Order ${ref} is ${state}.`);
}

/** A bill's pages are its subscription's to close. */
async function announceClosing(change: Change, own: OwnOrder): Promise<void> {
  if (!isBill(own)) await change.publish(ORDER_CLOSED, { order: own.ref }, own.ref);
}

export async function payOrder(change: Change, provisioners: Provisioner[], own: OwnOrder, receipt: Receipt) {
  const { paidAt, paidBy = null, paymentRefs, note = null } = receipt;
  await change.db
    .updateTable('gh_own_orders')
    .set({ paid_by: paidBy, payment_note: note })
    .where('id', '=', own.id)
    .execute();
  const { state, customer_id: customerId } = own.order;
  if (state === 'cancelled' && customerId)
    await reclaimCoupons(change, await couponsOfSheet(change.db, own.sheet_id), { holder: own.origin, customerId });
  await reportOrder(change, provisioners, own, { state: 'paid', paidAt, paymentRefs });
  await invoicePayment(change, own, paidAt, paymentRefs?.[0]);
  await announceClosing(change, own);
}

export async function cancelOrder(change: Change, provisioners: Provisioner[], own: OwnOrder): Promise<void> {
  if (own.order.state === 'cancelled') return;
  requireUnpaid(own);
  await reportOrder(change, provisioners, own, { state: 'cancelled', paidAt: undefined });
  await releaseCoupons(change.db, own.origin);
  await voidInvoice(change, own.ref);
  await announceClosing(change, own);
}
