import type { Feature } from '../../platform/feature.ts';
import { paymentMessages } from './messages.ts';
import { portalRoutes } from './portal-routes.ts';
import { disputeProvisioner } from './provisioner.ts';
import { paymentRoutes } from './routes.ts';

export { followOrder } from './follow-order.ts';
export { lockNames } from './locks.ts';
export { candidatesFor, chargesKnownAs, chargesOfOrder } from './match.ts';
export { hasLostDispute, hasOpenOrLostDispute, invoicesOfSubscription, invoicesOfUser } from './queries.ts';
export { type ChargeReport, recordCharge } from './record-charge.ts';
export { type DisputeReport, recordDispute } from './record-dispute.ts';
export { addInvoices, closeInvoices, countFailedAttempts, linkInvoice, recordInvoice } from './record-invoice.ts';
export { type Charge, paymentMigrations } from './tables.ts';
export { invoiceView, presentInvoice } from './views.ts';

export const paymentProvisioners = [disputeProvisioner];
export const paymentsFeature = (): Feature => ({
  routes: [...paymentRoutes, ...portalRoutes],
  messages: paymentMessages,
});
