import type { Change } from '../../platform/context.ts';
import { note, type Why } from './history.ts';
import { isTakenBack } from './lifecycle.ts';
import { selectEntitlements } from './queries.ts';
import type { Entitlement } from './tables.ts';

/** Asks the subscription's biller to end it `now`, at `period_end`, or `never` after all. */
export const SUBSCRIPTION_END_REQUESTED = 'subscription.end_requested';

/** The subscription was left running, because it also pays for something that is not cancelled. */
export const SUBSCRIPTION_SHARED = 'subscription.shared';

export type SubscriptionEnd = 'now' | 'period_end' | 'never';

/** A subscription that pays for several things is ended at once only with the last of them. */
export async function stopBilling(change: Change, entitlement: Entitlement, when: SubscriptionEnd, why: Why = {}) {
  const { id, code, subscription_ref: subscription } = entitlement;
  if (subscription === null) return;
  const others = await selectEntitlements(change.db)
    .where('subscription_ref', '=', subscription)
    .where('id', '!=', id)
    .where('status', '=', 'active')
    .execute();
  // An heir keeps the time that is paid for, and whether it exists yet depends on the order of reports.
  const isHeir = ({ heir_of }: Entitlement) => isTakenBack(entitlement) && heir_of === (entitlement.heir_of ?? id);
  const other = others.find((one) => !isHeir(one));
  const isShared = when === 'now' && other !== undefined;
  const [type, details] = isShared
    ? [SUBSCRIPTION_SHARED, { subscription, code, other_code: other.code }]
    : [SUBSCRIPTION_END_REQUESTED, { subscription, code, when }];
  await note(change, entitlement, type, { ...why, details });
  await change.publish(type, details);
}
