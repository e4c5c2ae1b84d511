import type { Change } from '../../../platform/context.ts';
import { isRevoked } from '../../entitlements/index.ts';
import { bundlesOf } from '../bills/bundles.ts';
import { collectBills } from '../bills/collect.ts';
import { giveUp } from '../bills/fail.ts';
import { issueBills, issuePeriods, trialDraft } from '../bills/issue.ts';
import { warnOfExpiry } from '../cards.ts';
import { type EndReason, endSubscription } from '../end.ts';
import { type Billed, isBilled, type Subscription } from '../model.ts';
import type { Parts } from '../parts.ts';
import { resume } from '../pause.ts';
import { HOUR_MS, hasEnded, isPaidUp, termAt } from '../rules.ts';
import { readStandings, type Standing } from '../standing.ts';
import { save } from '../store.ts';

type Step =
  | 'bill'
  | 'charge'
  | 'give_up'
  | 'trial'
  | 'resume'
  | 'warn'
  | 'slow'
  | 'hold'
  | 'wait'
  | { reason: EndReason; isCut?: boolean };

/** The entitlement may have been cancelled, or told to end, a moment ago. */
function whyNotToCharge(subscription: Subscription, { entitlement, policies }: Standing): Step | undefined {
  if (entitlement && isRevoked(entitlement)) return { reason: 'entitlement_ended' };
  const isForbidden = subscription.bills > 0 && !subscription.bill && !policies.renewal.auto_renew.value;
  const isEnding = subscription.ending || entitlement?.renewal === 'ending' || isForbidden;
  return isEnding ? { reason: 'period_end' } : undefined;
}

function stepOf(subscription: Subscription, standing: Standing, now: number): Step {
  const { bill, status, ending, term, setup } = subscription;
  const hasCome = (time: number | undefined) => time !== undefined && time <= now;
  if (hasEnded(subscription)) return 'wait';
  if (subscription.attempt_id !== null) return hasCome(bill?.slow_at) ? 'slow' : 'wait';
  if (ending === 'now') return { reason: 'requested', isCut: true };
  if (bill) {
    if (hasCome(bill.cancel_at)) return { reason: 'unpaid' };
    if (!hasCome(bill.charge_at)) return hasCome(bill.give_up_at) ? 'give_up' : 'wait';
    return whyNotToCharge(subscription, standing) ?? 'charge';
  }
  if (status === 'paused' && !ending) return hasCome(subscription.resume_at) ? 'resume' : 'wait';
  if (!hasCome((subscription.restart ?? term).end)) return hasCome(subscription.warn_at) ? 'warn' : 'wait';
  if (isPaidUp(subscription)) return { reason: 'completed' };
  const start = subscription.bills === 0 && setup.trial ? 'trial' : 'bill';
  return whyNotToCharge(subscription, standing) ?? (standing.entitlement?.suspended_at ? 'hold' : start);
}

async function takeAlone(change: Change, parts: Parts, subscription: Subscription, step: Step): Promise<void> {
  if (typeof step === 'object') return endSubscription(change, parts, subscription, step);
  if (step === 'resume') return resume(change, parts, subscription);
  if (step === 'give_up' && isBilled(subscription))
    return giveUp(change, parts, subscription, subscription.bill.failure ?? 'The invoice is overdue.');
  if (step === 'trial' && subscription.setup.trial)
    return collectBills(change, parts, [
      await issueBills(change, [trialDraft(subscription, subscription.setup.trial.end)]),
    ]);
  if (step === 'warn') await warnOfExpiry(change, subscription);
  if (step === 'slow' && subscription.bill) Object.assign(subscription.bill, { slow_at: undefined, is_slow: true });
  // Nobody pays for time in which they are locked out, as during a dispute.
  if (step === 'hold')
    subscription.restart = termAt(change.now.getTime() + HOUR_MS, subscription.plan, subscription.term.payments);
  await save(change, parts.provisioners, subscription);
}

/** Those that failed together are tried again together. */
function retriesOf(subscriptions: Billed[]): Billed[][] {
  const bundles = new Map<number, Billed[]>();
  for (const one of subscriptions) {
    const key = one.bill.bundle ?? -one.id;
    bundles.set(key, [...(bundles.get(key) ?? []), one]);
  }
  return [...bundles.values()];
}

/** Takes the one step that is due for each. With `companions`, which are not yet due, renewals are bundled. */
export async function advance(change: Change, parts: Parts, due: Subscription[], companions?: Subscription[]) {
  const now = change.now.getTime();
  const standings = await readStandings(change.db, [...due, ...(companions ?? [])]);
  const [renewing, retrying]: [Subscription[], Billed[]] = [[], []];
  for (const subscription of due) {
    const step = stepOf(subscription, standings(subscription), now);
    if (step === 'bill') renewing.push(subscription);
    else if (step === 'charge' && isBilled(subscription)) retrying.push(subscription);
    else await takeAlone(change, parts, subscription, step);
  }

  const early = companions?.filter(
    (one) => one.status === 'active' && !one.bill && stepOf(one, standings(one), one.term.end) === 'bill',
  );
  const bundles = early ? bundlesOf([...renewing, ...early], change.now) : renewing.map((one) => [one]);
  await issuePeriods(change, parts, bundles.flat(), standings);
  await collectBills(change, parts, [...bundles.map((bundle) => bundle.filter(isBilled)), ...retriesOf(retrying)]);
}
