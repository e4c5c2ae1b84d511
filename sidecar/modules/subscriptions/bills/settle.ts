import type { Change } from '../../../platform/context.ts';
import { lockOwnOrder, moveBilledPeriod, payOrder, type Receipt } from '../../billing/index.ts';
import { followTierChange } from '../../credits/index.ts';
import { applyTrigger, lockEntitlement } from '../../entitlements/index.ts';
import { entitlementsPaidBy, followSubscription, recordBill } from '../../orders/index.ts';
import { addCredit } from '../balance/wallet.ts';
import { closeChange } from '../changes/records.ts';
import { tell } from '../events.ts';
import { type Bill, type Billed, type Funding, type Plan, refOf, type Subscription } from '../model.ts';
import type { Parts } from '../parts.ts';
import { adoptPlan, isTooLateFor, moveTo, termAfter, termAt, warnAtOf } from '../rules.ts';
import { type Standing, standingOf } from '../standing.ts';
import { save, store } from '../store.ts';

export const isSamePlan = (one: Plan, other: Plan) => one.price === other.price && one.quantity === other.quantity;

const FUNDING_KEPT = 24;

/** Earlier terms' orders matter only for the credit that came of them. */
function fundingWith({ funding = [], plan, term }: Subscription, { order, amount, spent, reason }: Bill): Funding[] {
  const added = { order, amount, refunded: 0, spent };
  const earlier = funding.map(({ before: _before, ...source }) => source);
  if (reason === 'change') return [...earlier, { ...added, before: { plan, term } }];
  const past = earlier.slice(0, earlier.findLastIndex(({ lot }) => lot) + 1).slice(-FUNDING_KEPT);
  return [...past.map((source) => ({ ...source, is_past: true })), added];
}

/** What a payment makes of the subscription itself. */
export function takeUp(subscription: Subscription, bill: Bill, { policies }: Standing): void {
  const { plan, term, reason } = bill;
  moveTo(subscription, 'active');
  subscription.funding = fundingWith(subscription, bill);
  adoptPlan(subscription, plan);
  Object.assign(subscription, {
    term,
    next_plan: undefined,
    restart: undefined,
    bill: undefined,
    attempt_id: null,
  });
  // A cancellation that the charge overtook leaves the customer what they have paid for.
  if (subscription.ending) subscription.ending = 'period_end';
  if (reason === 'trial' && !policies.trial.auto_convert.value) subscription.ending = 'period_end';
  subscription.warn_at = warnAtOf(subscription, policies.notification.card_expiry_days.value);
}

/** Before the payment, so that the policy meets only the credits of the old plan. */
async function leaveOldPlan(change: Change, { provisioners }: Parts, bill: Bill, { entitlement }: Standing) {
  if (!entitlement) return;
  const before = await lockEntitlement(change.db, entitlement.id);
  if (bill.replaces !== before.id) return followTierChange(change, before, bill.plan);
  const because = `Its subscription was changed to ${bill.plan.title}.`;
  await applyTrigger(change, provisioners, before, 'subscription_deleted', { because, details: { is_replaced: true } });
}

/** Records the payment of the open bill, and saves the subscription. */
export async function settleBill(change: Change, parts: Parts, billed: Billed, receipt: Receipt): Promise<void> {
  const { db, now } = change;
  const { provisioners } = parts;
  const subscription: Subscription = billed;
  const { bill, plan: oldPlan, status } = billed;
  const ref = refOf(subscription);
  let own = await lockOwnOrder(db, bill.order);
  const standing = await standingOf(db, subscription);
  // Before its first payment a subscription has given nothing.
  const beginsNow =
    bill.reason === 'start'
      ? now.getTime() > bill.term.start && (bill.pay_by || bill.failures > 0 || status === 'unpaid')
      : status === 'unpaid' && isTooLateFor(bill.term, standing.policies, now);
  if (beginsNow) {
    const restarted = termAfter(termAt(now.getTime(), bill.plan), bill.plan, (await change.site()).timeZone);
    bill.term = { ...restarted, payments: bill.term.payments, held: bill.term.held };
    own = await moveBilledPeriod(db, own, now, new Date(bill.term.end));
  }

  const isChanged = !isSamePlan(oldPlan, bill.plan);
  if (isChanged) await leaveOldPlan(change, parts, bill, standing);
  takeUp(subscription, bill, standing);
  if (bill.replaces) subscription.replaced = [...(subscription.replaced ?? []), bill.replaces];
  await store(change, [subscription]);
  await payOrder(change, provisioners, own, receipt);

  if (bill.replaces) {
    // A change back takes up the entitlement that it had before.
    const paid = await entitlementsPaidBy(db, 'ref', bill.order);
    subscription.replaced = subscription.replaced?.filter((id) => !paid.includes(id));
    await store(change, [subscription]);
    await followSubscription(change, provisioners, ref);
  }
  if (bill.change?.credit) {
    const description = `Unused time on ${oldPlan.title}`;
    const { lot } = await addCredit(change, subscription, {
      amount: bill.change.credit,
      description,
      tags: { reason: 'proration' },
    });
    Object.assign(subscription.funding?.at(-1) ?? {}, { lot });
    await save(change, provisioners, subscription);
  }
  if (bill.change) await closeChange(change, bill.change.id, 'applied');
  if (isChanged)
    await tell(change, subscription, 'plan_changed', {
      from: oldPlan.price,
      to: bill.plan.price,
      quantity: bill.plan.quantity,
    });
  if (status !== 'past_due' && status !== 'unpaid') return;
  await recordBill(change, provisioners, {
    subscription_ref: ref,
    ref: bill.order,
    state: 'paid',
    attempt: bill.failures + 1,
    at: now,
  });
  await tell(change, subscription, 'recovered', { invoice: bill.order });
}
