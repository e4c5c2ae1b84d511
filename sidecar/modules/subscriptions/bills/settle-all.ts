import type { Change } from '../../../platform/context.ts';
import { lockUnpaidOrders, payRenewals, type Receipt } from '../../billing/index.ts';
import { type Entitlement, selectEntitlements } from '../../entitlements/index.ts';
import { policyResolver } from '../../policies/index.ts';
import { planRenewals } from '../../renewals/index.ts';
import { type Billed, refOf } from '../model.ts';
import type { Parts } from '../parts.ts';
import { store } from '../store.ts';
import { isSamePlan, settleBill, takeUp } from './settle.ts';

export interface PaidBill {
  subscription: Billed;
  receipt: Receipt;
}

const FEWEST_IN_BULK = 2;

function isRoutine({ status, bill, plan, ending, restart, replaced, setup }: Billed): boolean {
  const goesOn = !ending && bill.term.payments < (setup.cycles ?? Infinity);
  const isUntroubled =
    status === 'active' && bill.failures === 0 && !bill.pay_by && !bill.is_slow && !restart && !replaced;
  return bill.reason === 'renewal' && isSamePlan(plan, bill.plan) && goesOn && isUntroubled;
}

function continues(entitlement: Entitlement, { term, plan }: Billed): boolean {
  const { status, suspended_at, provisioning, renewal, heir_of, expires_at, variation_id, quantity, product_id } =
    entitlement;
  const isRunning = status === 'active' && !suspended_at && renewal === 'automatic' && heir_of === null;
  const isAsSold = variation_id === plan.variation_id && (quantity === plan.quantity || product_id === 0);
  return (
    isRunning &&
    isAsSold &&
    (provisioning === 'done' || provisioning === 'unmapped') &&
    expires_at?.getTime() === term.end
  );
}

/** Gives those that it has settled. */
async function settleRoutine(change: Change, { provisioners }: Parts, paid: PaidBill[]): Promise<Billed[]> {
  const { db } = change;
  const orders = await lockUnpaidOrders(
    db,
    paid.map(({ subscription }) => subscription.bill.order),
  );
  const refs = paid.map(({ subscription }) => refOf(subscription));
  const entitlements = await selectEntitlements(db).where('subscription_ref', 'in', refs).forUpdate().execute();
  const resolve = await policyResolver(db, entitlements);
  // Null where a subscription has several.
  const billed = new Map<string | null, Entitlement | null>();
  for (const one of entitlements) billed.set(one.subscription_ref, billed.has(one.subscription_ref) ? null : one);

  const renewals = paid.flatMap(({ subscription, receipt: { paidBy, paymentRefs = [] } }) => {
    const { bill } = subscription;
    const [before, orderId] = [billed.get(refOf(subscription)), orders.get(bill.order)];
    if (!before || !orderId || !continues(before, subscription)) return [];
    const policies = resolve(before);
    const terms = { orderRef: bill.order, period: bill.plan.interval, until: new Date(bill.term.end) };
    return policies.renewal.auto_renew.value
      ? { ...terms, subscription, before, policies, orderId, paidBy, paymentRefs }
      : [];
  });
  const { fit, extend } = await planRenewals(change, provisioners, renewals);
  if (fit.length === 0) return [];
  for (const { subscription, before, policies } of fit)
    takeUp(subscription, subscription.bill, { entitlement: before, policies });
  const settled = fit.map(({ subscription }) => subscription);
  await store(change, settled);
  await payRenewals(change, fit, extend);
  return settled;
}

/** `settleBill` for each, in a few statements for all that are routine renewals. */
export async function settleBills(change: Change, parts: Parts, paid: PaidBill[]): Promise<void> {
  const routine = paid.filter(({ subscription }) => isRoutine(subscription));
  const settled = new Set(
    routine.length < FEWEST_IN_BULK ? [] : await change.inBulk((bulk) => settleRoutine(bulk, parts, routine)),
  );
  for (const { subscription, receipt } of paid)
    if (!settled.has(subscription)) await settleBill(change, parts, subscription, receipt);
}
