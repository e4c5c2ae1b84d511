export type { BilledChange, BilledPlan, BillersQuote, PlanChanger } from './changes/plan-changer.ts';
export { ownSubscriptions } from './feature.ts';
export { findPrice } from './prices/price.ts';
export { ownSubscriptionMigrations } from './tables.ts';
