import type { Change } from '../../../platform/context.ts';
import { type NewAttempt, type Payment, storeAttempts } from '../../gateways/index.ts';
import type { Billed, Setup } from '../model.ts';
import type { Parts } from '../parts.ts';
import { DAY_MS, HOUR_MS, moveTo } from '../rules.ts';
import { save } from '../store.ts';
import { giveUp } from './fail.ts';
import { type PaidBill, settleBills } from './settle-all.ts';

/** The purpose of an attempt that pays open bills. */
export const FOR_BILLS = 'bills';

export const payerOf = ({ buyer, tax }: Setup): Payment['buyer'] => ({
  email: buyer.email,
  name: buyer.name,
  country: tax.address?.country,
});

function chargeOf(bundle: Billed[], now: Date): NewAttempt[] {
  const [first] = bundle;
  if (!first?.method || !first.gateway) return [];
  const { id, gateway, method, currency, setup, bill } = first;
  const { method: capture, delay_hours } = setup.capture;
  // Whoever changes their plan is waiting for the answer.
  const isHeld = bill.reason !== 'change' && (capture === 'manual' || delay_hours > 0);
  const amount = bundle.reduce((sum, member) => sum + BigInt(member.bill.amount), 0n);
  const description = bundle
    .map((member) => member.bill.plan.title)
    .join(', ')
    .slice(0, 500);
  const captureAt = isHeld && capture === 'automatic' ? new Date(now.getTime() + delay_hours * HOUR_MS) : undefined;
  const payment = { kind: 'charge', method, isHeld, amount, currency, description, buyer: payerOf(setup) } as const;
  return [{ gateway, purpose: FOR_BILLS, subjectId: id, captureAt, payment }];
}

/** Takes the next step for each open bill, and saves its subscription. `bundles` are those that were chosen together. */
export async function collectBills(change: Change, parts: Parts, bundles: Billed[][]): Promise<void> {
  const waiting: Billed[] = [];
  const charged: Billed[][] = [];
  const free: PaidBill[] = [];
  for (const bundle of bundles) {
    const owing: Billed[] = [];
    for (const subscription of bundle) {
      const { bill, method, status } = subscription;
      if (bill.amount === 0) free.push({ subscription, receipt: { paidAt: change.now } });
      else if (bill.charge_at === undefined) waiting.push(subscription);
      else if (method) owing.push(subscription);
      else await giveUp(change, parts, subscription, 'No payment method is saved.');
      if (status === 'not_started' && waiting.includes(subscription)) moveTo(subscription, 'active');
    }
    if (owing.length > 0) charged.push(owing);
  }

  await settleBills(change, parts, free);
  const ids = await storeAttempts(
    change,
    charged.flatMap((bundle) => chargeOf(bundle, change.now)),
  );
  for (const [index, bundle] of charged.entries()) {
    for (const subscription of bundle) {
      subscription.attempt_id = ids[index] as number;
      Object.assign(subscription.bill, {
        charge_at: undefined,
        slow_at: change.now.getTime() + DAY_MS,
        bundle: bundle.length > 1 ? ids[index] : undefined,
      });
    }
  }
  await save(change, parts.provisioners, ...waiting, ...charged.flat());
}
