import type { Change } from '../../platform/context.ts';
import { Refusal } from '../../platform/errors.ts';
import { givesOnlyPlans } from '../memberships/index.ts';
import { refuseIfEnded } from './end.ts';
import { tell } from './events.ts';
import type { Subscription } from './model.ts';
import type { Parts } from './parts.ts';
import { isPaidUp, isTooLateFor, moveTo, termAfter, termAt } from './rules.ts';
import { standingOf } from './standing.ts';
import { save } from './store.ts';

/** The time that is paid for runs out as usual, and nothing is billed after it. */
export async function pause(change: Change, { provisioners }: Parts, subscription: Subscription, until?: Date) {
  refuseIfEnded(subscription);
  const { status, bill, ending } = subscription;
  if ((status !== 'active' && status !== 'paused') || bill || ending || isPaidUp(subscription))
    throw new Refusal(
      409,
      'subscription_not_pausable',
      'Only a running subscription that owes nothing and will renew can be paused.',
    );
  moveTo(subscription, 'paused');
  subscription.resume_at = until?.getTime();
  await save(change, provisioners, subscription);
  if (status !== 'paused') await tell(change, subscription, 'paused', { resume_at: until ?? null });
}

/** Within the grace days it keeps its billing date, since it has had access. Later, a new period begins now. */
export async function resume(change: Change, { provisioners }: Parts, subscription: Subscription): Promise<void> {
  refuseIfEnded(subscription);
  if (subscription.status !== 'paused') return;
  moveTo(subscription, 'active');
  subscription.resume_at = undefined;
  const { term, plan } = subscription;
  const next = termAfter(term, plan, (await change.site()).timeZone);
  const { policies, entitlement } = await standingOf(change.db, subscription);
  const wasLockedOut = entitlement && term.end < change.now.getTime() && (await givesOnlyPlans(change.db, entitlement));
  if (wasLockedOut || isTooLateFor(next, policies, change.now))
    subscription.restart = termAt(change.now.getTime(), plan, term.payments);
  await save(change, provisioners, subscription);
  await tell(change, subscription, 'resumed');
}
