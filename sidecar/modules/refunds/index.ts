import type { DataAccess } from '../../platform/context.ts';
import type { Feature } from '../../platform/feature.ts';
import type { Provisioner } from '../entitlements/index.ts';
import type { Billers } from '../orders/index.ts';
import { adminRoutes } from './admin-routes.ts';
import { refundCarrier } from './carry-out.ts';
import { refundMessages } from './messages.ts';
import { portalRoutes } from './portal-routes.ts';
import { refundProvisioner } from './provisioner.ts';

export { amountField as refundAmount, readAmount as readRefundAmount } from './amounts.ts';
export { refundMigrations } from './tables.ts';

export const refundProvisioners: Provisioner[] = [refundProvisioner];

export const refundsFeature = ({
  provisioners,
  billers,
  data,
}: {
  provisioners: Provisioner[];
  billers: Billers;
  data: DataAccess;
}): Feature => ({
  routes: [...adminRoutes, ...portalRoutes],
  outbox: { refunds: refundCarrier(data, billers, provisioners) },
  messages: refundMessages,
});
