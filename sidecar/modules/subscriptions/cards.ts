import type { Change } from '../../platform/context.ts';
import type { Decided, PaymentMethod } from '../gateways/index.ts';
import { tell } from './events.ts';
import { nameOf, type Subscription } from './model.ts';
import type { Parts } from './parts.ts';
import { hasEnded, warnAtOf } from './rules.ts';
import { standingOf } from './standing.ts';
import { lockSubscription, save } from './store.ts';

/** The purpose of a page that only saves a card. */
export const FOR_CARD = 'card';

/** An open bill is tried with it at once. The caller saves. */
export async function useCard(change: Change, subscription: Subscription, gateway: string, method: PaymentMethod) {
  const { bill, setup } = subscription;
  const { card_expiry_days } = (await standingOf(change.db, subscription)).policies.notification;
  Object.assign(subscription, { gateway, method, warned_of: undefined });
  subscription.warn_at = warnAtOf(subscription, card_expiry_days.value);
  if (bill && setup.collection === 'automatic')
    Object.assign(bill, { charge_at: change.now.getTime(), bundle: undefined });
  await tell(change, subscription, 'card_changed', { brand: method.brand, last4: method.last4 });
}

export async function followCardPages(change: Change, { provisioners }: Parts, decided: Decided[]): Promise<void> {
  for (const { attempt, decision } of decided) {
    if (decision.outcome !== 'paid' || !decision.method) continue;
    const subscription = await lockSubscription(change.db, nameOf({ id: attempt.subject_id }));
    if (hasEnded(subscription)) continue;
    await useCard(change, subscription, attempt.gateway, decision.method);
    await save(change, provisioners, subscription);
  }
}

/** The caller saves. */
export async function warnOfExpiry(change: Change, subscription: Subscription): Promise<void> {
  const { method, ending } = subscription;
  Object.assign(subscription, { warn_at: undefined, warned_of: method?.expires });
  if (!ending) await tell(change, subscription, method ? 'card_expiring' : 'card_needed', { expires: method?.expires });
}
