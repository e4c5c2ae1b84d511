import type { DataAccess } from '../../platform/context.ts';
import type { Feature } from '../../platform/feature.ts';
import { checkoutRoutes } from './charges/checkout-routes.ts';
import { returnOnRefund } from './charges/return-on-refund.ts';
import { grantRoute } from './grants/grant-by-hand.ts';
import { creditMessages } from './messages.ts';
import { offerRoutes } from './offers.ts';

export { type CreditReport, followCheckoutCredit } from './charges/checkout.ts';
export * from './charges/service-work.ts';
export { followTierChange } from './grants/follow-tier-change.ts';
export { creditProvisioner } from './grants/provisioner.ts';
export { offersFor } from './offers.ts';
export { creditMigrations } from './tables.ts';

export const creditsFeature = (data: DataAccess): Feature => ({
  routes: [...offerRoutes, grantRoute, ...checkoutRoutes],
  outbox: { credits: returnOnRefund(data) },
  messages: creditMessages,
});
