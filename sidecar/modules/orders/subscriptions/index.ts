export { type BillReport, billReportsOf, recordBill } from './bills.ts';
export {
  FOLLOW_SUBSCRIPTION,
  findSubscription,
  followSubscription,
  type PlanItem,
  planOf,
  recordSubscription,
  type StoreSubscription,
  stillBills,
} from './mirror.ts';
export { type MirroredSubscription, subscriptionMigrations } from './tables.ts';
