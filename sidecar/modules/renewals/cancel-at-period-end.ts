import type { Change } from '../../platform/context.ts';
import { Refusal } from '../../platform/errors.ts';
import {
  type Entitlement,
  followPayments,
  lockEntitlement,
  note,
  type Provisioner,
  statusAt,
  stopBilling,
  type Why,
} from '../entitlements/index.ts';
import { findSubscription, followSubscription, isPaused } from '../orders/index.ts';
import { policiesOf } from '../policies/index.ts';
import { closeRequest, findRequest, hasEnded, saveRequest } from './end-requests.ts';
import { readFollowed, saveFollowed } from './followed.ts';

/** All that the subscription pays for shows the request at once, and goes back should the biller refuse. */
export async function askBiller(
  change: Change,
  provisioners: Provisioner[],
  entitlement: Entitlement,
  { ref, when, why }: { ref: string; when: 'period_end' | 'never'; why: Why },
): Promise<Entitlement> {
  await saveRequest(change, ref, when);
  await stopBilling(change, entitlement, when, why);
  await followSubscription(change, provisioners, ref);
  return lockEntitlement(change.db, entitlement.id);
}

/** Either way it is not being renewed for now, so the entitlement has nothing new to show. */
async function askWhilePaused(change: Change, entitlement: Entitlement, when: 'period_end' | 'never', why: Why) {
  const ref = entitlement.subscription_ref as string;
  await saveRequest(change, ref, when);
  await closeRequest(change.db, ref, when, 'settled');
  await stopBilling(change, entitlement, when, why);
  return entitlement;
}

async function markEnding(
  change: Change,
  provisioners: Provisioner[],
  entitlement: Entitlement,
  is_ending: boolean,
  why: Why,
) {
  await saveFollowed(change.db, entitlement, { ...(await readFollowed(change.db, entitlement)), is_ending });
  await note(change, entitlement, is_ending ? 'entitlement.renewal_declined' : 'entitlement.renewal_reopened', why);
  return followPayments(change, provisioners, entitlement);
}

function refuseIfCancelled({ status }: Entitlement): void {
  if (status === 'cancelled') throw new Refusal(409, 'entitlement_cancelled', 'It is already cancelled.');
}

/** Without a subscription to stop, this only ends the reminders to renew. Safe to repeat. */
export async function cancelAtPeriodEnd(
  change: Change,
  provisioners: Provisioner[],
  entitlement: Entitlement,
  why: Why = {},
) {
  const { renewal, subscription_ref: ref, expires_at } = entitlement;
  if (await isPaused(change.db, entitlement)) return askWhilePaused(change, entitlement, 'period_end', why);
  // A refund cancels an entitlement and leaves its subscription running, which must still be stoppable.
  if (renewal === 'automatic' && ref)
    return askBiller(change, provisioners, entitlement, { ref, when: 'period_end', why });
  refuseIfCancelled(entitlement);
  if (renewal === 'ending') return entitlement;
  if (expires_at === null)
    throw new Refusal(409, 'entitlement_lifetime', 'It never expires, so it has no period to end.');
  return markEnding(change, provisioners, entitlement, true, why);
}

export async function undoCancellation(
  change: Change,
  provisioners: Provisioner[],
  entitlement: Entitlement,
  why: Why = {},
) {
  const { db, now } = change;
  const { renewal, subscription_ref: ref } = entitlement;
  if (await isPaused(db, entitlement)) return askWhilePaused(change, entitlement, 'never', why);
  refuseIfCancelled(entitlement);
  if (renewal !== 'ending') return entitlement;
  if ((await readFollowed(db, entitlement)).is_ending || !ref)
    return markEnding(change, provisioners, entitlement, false, why);

  const isOver =
    statusAt(now, entitlement) === 'expired' ||
    hasEnded(await findSubscription(db, ref)) ||
    (await findRequest(db, ref))?.ends === 'now';
  if (isOver) throw new Refusal(409, 'subscription_ended', 'Its subscription has ended. Renew it instead.');
  if (!(await policiesOf(db, entitlement)).renewal.auto_renew.value)
    throw new Refusal(409, 'auto_renew_off', 'It cannot be renewed automatically.');
  return askBiller(change, provisioners, entitlement, { ref, when: 'never', why });
}
