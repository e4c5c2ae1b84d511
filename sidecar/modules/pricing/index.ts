import { pricedView, priceFields } from '../../../shared/pricing/index.ts';
import { dataOf, emailAddress, wholeNumber } from '../../../shared/schemas.ts';
import type { DataAccess } from '../../platform/context.ts';
import type { Feature } from '../../platform/feature.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { plainRoute } from '../../platform/http/route.ts';
import { customerWithEmail } from '../customers/index.ts';
import { billingEntityRoutes } from './billing-entities.ts';
import { couponRoutes } from './coupons/routes.ts';
import { listPriceRoutes } from './list-prices.ts';
import type { Pricer } from './pricer.ts';
import { taxRateRoutes } from './tax-rates.ts';

export { billingEntityId, chooseBillingEntity, type Party, sellerOf } from './billing-entities.ts';
export { buyerEmailOf, buyerOf, partyFields } from './buyers.ts';
export { reclaimCoupons, redeemCoupons, releaseCoupons } from './coupons/redemptions.ts';
export type { ShopPrice } from './list-prices.ts';
export { pdfOf } from './pdf/print.ts';
export { type Calculation, createPricer, type Pricer, priceTerms } from './pricer.ts';
export * from './sheets.ts';
export { pricingMigrations } from './tables.ts';
export { checkRates, ratesStillActive, ratesToday, taxedStates, taxesByAddress } from './tax-rates.ts';

const totalsInput = priceFields.extend({
  email: emailAddress.optional().describe("The buyer's, for coupons that are limited per customer"),
  period: wholeNumber(1, 100_000).optional().describe('Which payment to preview. Default: the first'),
});

const totalsRoute = (data: DataAccess, price: Pricer) =>
  plainRoute({
    method: 'POST',
    path: '/v1/pricing/totals',
    summary: 'Price lines with discounts, coupons, fees, shipping and tax. Nothing is stored',
    access: 'pricing:read',
    body: jsonBody(totalsInput),
    response: dataOf(pricedView),
    async handle({ body }) {
      const context = data.read();
      const customer = body.email ? await customerWithEmail(context.db, body.email).executeTakeFirst() : undefined;
      return { data: (await price(context, body, { customerId: customer?.id })).priced };
    },
  });

export const pricingFeature = (data: DataAccess, price: Pricer): Feature => ({
  routes: [totalsRoute(data, price), ...listPriceRoutes, ...taxRateRoutes, ...couponRoutes, ...billingEntityRoutes],
});
