export { annotateOrder } from './annotate-order.ts';
export { billLinesBy } from './bill-lines.ts';
export { type Biller, type BillerAnswer, type Billers, billerOf, type RefundInstruction } from './biller.ts';
export { findOrder, lockOrderByRef, orderRefsOfUser, ordersOfUser, selectOrders } from './find-order.ts';
export { firstPriceOf } from './first-price.ts';
export { followTakenBack } from './follow-order.ts';
export { ORDER_WITHOUT_EMAIL, PRODUCT_UNMAPPED, SOLD_AS_NEW } from './fulfil-line.ts';
export { lockStandingLines, moveLine, type StandingLine, sellHeir } from './heirs.ts';
export { groupOfLine, joinLines, partsOfLines } from './joined-lines.ts';
export {
  entitlementsPaidBy,
  findLineOf,
  importedEntitlementsOf,
  isImported,
  type LaterPayment,
  laterPaymentsOf,
  periodOf,
  storeIdOf,
} from './lines.ts';
export { type OrderState, stateOf } from './order-state.ts';
export { entitlementIdsOfUser, requireOwnEntitlement } from './own-entitlements.ts';
export { addPaymentRefs, orderIdsPaidBy, paymentRefsOfOrder } from './payment-refs.ts';
export { type Payment, paymentsOf } from './payments-of.ts';
export { openOrder, openOrders, recordOrder } from './record-order.ts';
export { recordRenewals } from './record-renewals.ts';
export type { Continuation, OrderLine, OrderSnapshot, PaidDates } from './snapshot.ts';
export { buyerEmail, currencyCode, label, wholeQuantity } from './store-fields.ts';
export * from './subscriptions/index.ts';
export { orderMigrations, type StoredOrder } from './tables.ts';
export * from './terms/index.ts';
export { couldWinBack } from './win-back.ts';
