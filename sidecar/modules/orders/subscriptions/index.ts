export { type BillReport, billReportsOf, recordBill } from './bills.ts';
export {
  FOLLOW_SUBSCRIPTION,
  findSubscription,
  followSubscription,
  isOwnSubscription,
  isPaused,
  overwriteMirrors,
  ownStatusOf,
  PAID_BY_HAND,
  type PlanItem,
  planOf,
  recordSubscription,
  type StoreSubscription,
  stillBills,
} from './mirror.ts';
export { type MirroredSubscription, subscriptionMigrations } from './tables.ts';
