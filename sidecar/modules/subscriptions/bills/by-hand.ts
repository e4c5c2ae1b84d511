import type { Change } from '../../../platform/context.ts';
import { Refusal } from '../../../platform/errors.ts';
import { type Billed, isBilled, type Subscription } from '../model.ts';
import type { Parts } from '../parts.ts';
import { isTooLateFor, moveTo, termAt } from '../rules.ts';
import { advance } from '../run/advance.ts';
import { standingOf } from '../standing.ts';
import { save } from '../store.ts';
import { settleBill } from './settle.ts';
import { reportBill, voidBill } from './void.ts';

// What a person does about an open bill.

export const paymentUnderWay = () =>
  new Refusal(409, 'payment_pending', 'A payment is under way. Try again when it is decided.');

function requireIdleBill(subscription: Subscription): Billed {
  if (!isBilled(subscription)) throw new Refusal(409, 'no_open_invoice', 'The subscription has no open invoice.');
  if (subscription.attempt_id !== null) throw paymentUnderWay();
  return subscription;
}

export async function retryBill(change: Change, parts: Parts, subscription: Subscription): Promise<void> {
  const { bill, method } = requireIdleBill(subscription);
  if (!method) throw new Refusal(409, 'no_payment_method', 'No payment method is saved.');
  Object.assign(bill, { charge_at: change.now.getTime(), bundle: undefined });
  await advance(change, parts, [subscription]);
}

export const recordTransfer = (change: Change, parts: Parts, subscription: Subscription, note: string | undefined) =>
  settleBill(change, parts, requireIdleBill(subscription), { paidAt: change.now, note });

/** The period is then billed anew, on today's terms and with today's credit. */
export async function withdrawBill(change: Change, parts: Parts, subscription: Subscription): Promise<void> {
  const bill = await voidBill(change, parts, requireIdleBill(subscription), 'Its invoice was voided.');
  const { policies } = await standingOf(change.db, subscription);
  if (subscription.status === 'unpaid' && isTooLateFor(bill.term, policies, change.now))
    subscription.restart = termAt(change.now.getTime(), subscription.plan, subscription.term.payments);
  const hasFailed = subscription.status === 'past_due' || subscription.status === 'unpaid';
  if (hasFailed) moveTo(subscription, 'active');
  await save(change, parts.provisioners, subscription);
  if (hasFailed) await reportBill(change, parts, subscription, bill, 'void');
}
