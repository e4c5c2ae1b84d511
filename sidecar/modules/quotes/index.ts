import type { Feature } from '../../platform/feature.ts';
import type { Pricer } from '../pricing/index.ts';
import { type AcceptParts, storeOrders } from './accept-quote.ts';
import { answerRoutes } from './answer-routes.ts';
import { quoteMessages } from './messages.ts';
import { expirySweep } from './negotiate.ts';
import { CUSTOMER, portalRoutes } from './portal-routes.ts';
import { SELLER, sellerRoutes } from './seller-routes.ts';
import { settingsRoutes } from './settings.ts';

export { claimStoreOrder, quoteProvisioner } from './follow-order.ts';
export type { QuotedOrder, QuoteShop } from './shop.ts';
export { quoteMigrations } from './tables.ts';

export const quotesFeature = ({ price, ...parts }: AcceptParts & { price: Pricer }): Feature => ({
  routes: [
    ...settingsRoutes,
    ...sellerRoutes(price),
    ...portalRoutes(parts.data),
    ...[SELLER, CUSTOMER].flatMap((side) => answerRoutes(parts, side)),
  ],
  outbox: { quote_orders: storeOrders(parts) },
  sweeps: { quote_expiry: expirySweep },
  messages: quoteMessages,
});
