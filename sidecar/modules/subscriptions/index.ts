export type { BilledChange, BilledPlan, BillersQuote, PlanChanger } from './changes/plan-changer.ts';
export { ownSubscriptions } from './feature.ts';
export { priceList } from './links/offer.ts';
export { findPrice } from './prices/price.ts';
export { ownSubscriptionMigrations } from './tables.ts';
