import type { Feature } from '../../platform/feature.ts';
import type { Billers } from '../orders/index.ts';
import { adminRoutes } from './admin-routes.ts';
import { documentRoutes } from './document-routes.ts';
import { OWN_STORE } from './own-order.ts';
import { portalRoutes } from './portal-routes.ts';
import {
  orderedRefunds,
  outsideRefunds,
  ownBiller,
  type RefundParts,
  refundRefusedAlert,
} from './refunds/carry-out.ts';

export { refParams } from './admin-routes.ts';
export { moveBilledPeriod, type NewBill, placeBills } from './bills.ts';
export { invoiceUrl } from './documents.ts';
export { CREDIT_NOTE_ISSUED, INVOICE_ISSUED, INVOICE_PAID, ORDER_CLOSED } from './events.ts';
export { findInvoice, readInvoice } from './invoices.ts';
export {
  findOwnOrder,
  isOwnRef,
  type LinePlan,
  lockOwnOrder,
  type OwnOrder,
  requireOwnOrder,
  unpaidRenewalOf,
} from './own-order.ts';
export { lockUnpaidOrders, payRenewals } from './pay-bills.ts';
export { cancelOrder, payOrder, type Receipt, requireUnpaid } from './pay-order.ts';
export { placeOrder, settleIfFree } from './place-order.ts';
export { requireOrderOfUser } from './portal-routes.ts';
export { billingMigrations } from './tables.ts';
export { ownOrderView, presentOwnOrder } from './view.ts';

export const ownBilling = (parts: RefundParts): { feature: Feature; billers: Billers } => ({
  feature: {
    routes: [...adminRoutes(parts.provisioners), ...portalRoutes, ...documentRoutes],
    outbox: { order_refunds: orderedRefunds(parts), outside_refunds: outsideRefunds(parts) },
    messages: [refundRefusedAlert],
  },
  billers: { [OWN_STORE]: ownBiller(parts) },
});
