export { type BillReport, billReportsOf, recordBill } from './bills.ts';
export {
  FOLLOW_SUBSCRIPTION,
  findSubscription,
  followSubscription,
  isOwnSubscription,
  isPaidInFull,
  isPaused,
  overwriteMirrors,
  ownStatusOf,
  PAID_BY_HAND,
  PAID_UP,
  type PlanItem,
  planOf,
  recordSubscription,
  type StoreSubscription,
  stillBills,
  wasCancelled,
} from './mirror.ts';
export { type MirroredSubscription, subscriptionMigrations } from './tables.ts';
