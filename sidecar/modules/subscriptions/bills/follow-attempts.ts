import type { Change } from '../../../platform/context.ts';
import { type Decided, paymentRefOf } from '../../gateways/index.ts';
import { useCard } from '../cards.ts';
import { isBilled } from '../model.ts';
import type { Parts } from '../parts.ts';
import { HOUR_MS } from '../rules.ts';
import { lockSubscriptions, save, selectSubscriptions } from '../store.ts';
import { failBill, giveUp } from './fail.ts';
import { type PaidBill, settleBills } from './settle-all.ts';

/** Applies what became of the attempts to pay open bills. */
export async function followAttempts(change: Change, parts: Parts, decided: Decided[]): Promise<void> {
  const { db, now } = change;
  const byId = new Map(decided.map((one) => [one.attempt.id, one]));
  const paying = selectSubscriptions(db).where('attempt_id', 'in', [...byId.keys()]);
  const paid: PaidBill[] = [];
  for (const subscription of (await lockSubscriptions(paying)).filter(isBilled)) {
    const { attempt, decision } = byId.get(subscription.attempt_id ?? 0) as Decided;
    const { bill } = subscription;
    subscription.attempt_id = null;
    bill.slow_at = undefined;
    if (decision.outcome === 'paid') {
      if (decision.method) await useCard(change, subscription, attempt.gateway, decision.method);
      paid.push({
        subscription,
        receipt: {
          paidAt: now,
          paidBy: paymentRefOf(attempt),
          paymentRefs: decision.refs,
        },
      });
    } else if (attempt.kind === 'page') await save(change, parts.provisioners, subscription);
    else if (decision.outcome === 'declined') await failBill(change, parts, subscription, decision);
    else if (bill.reason === 'change') await giveUp(change, parts, subscription, 'The payment was not made.');
    else {
      bill.charge_at = now.getTime() + (attempt.is_withdrawn ? 0 : HOUR_MS);
      await save(change, parts.provisioners, subscription);
    }
  }
  await settleBills(change, parts, paid);
}
