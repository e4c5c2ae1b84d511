import type { Feature } from '../../platform/feature.ts';
import type { Billers } from '../orders/index.ts';
import { adminRoutes } from './admin-routes.ts';
import { OWN_STORE } from './own-order.ts';
import { portalRoutes } from './portal-routes.ts';
import { orderedRefunds, ownBiller, type RefundParts, refundRefusedAlert } from './refunds/carry-out.ts';

export { refParams } from './admin-routes.ts';
export { ORDER_CLOSED } from './events.ts';
export {
  findOwnOrder,
  isOwnRef,
  type LinePlan,
  lockOwnOrder,
  type OwnOrder,
  requireOwnOrder,
  unpaidRenewalOf,
} from './own-order.ts';
export { payOrder, requireUnpaid } from './pay-order.ts';
export { placeOrder, settleIfFree } from './place-order.ts';
export { requireOrderOfUser } from './portal-routes.ts';
export { billingMigrations } from './tables.ts';
export { ownOrderView, presentOwnOrder } from './view.ts';

export const ownBilling = (parts: RefundParts): { feature: Feature; billers: Billers } => ({
  feature: {
    routes: [...adminRoutes(parts.provisioners), ...portalRoutes],
    outbox: { order_refunds: orderedRefunds(parts) },
    messages: [refundRefusedAlert],
  },
  billers: { [OWN_STORE]: ownBiller(parts) },
});
