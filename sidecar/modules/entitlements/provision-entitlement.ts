import type { Policies } from '../../../shared/policies/index.ts';
import { type Change, silently } from '../../platform/context.ts';
import { unknownProducts } from '../catalog/index.ts';
import { policiesOf } from '../policies/index.ts';
import { amendEntitlement } from './amend-entitlement.ts';
import { followPayments } from './follow-payments.ts';
import { note } from './history.ts';
import type { Provisioner } from './provisioner.ts';
import { holdForApproval, missingApprovals } from './provisioning/approvals.ts';
import { attempt } from './provisioning/attempt.ts';
import { takeProductClass } from './provisioning/change-class.ts';
import { ENTITLEMENT_WAITING } from './provisioning/events.ts';
import { recordFailure } from './provisioning/failures.ts';
import { NO_FAILURES, progressOf, saveProgress } from './provisioning/progress.ts';
import type { Progress } from './provisioning/tables.ts';
import type { Entitlement } from './tables.ts';
import { updateEntitlement } from './update-entitlement.ts';
import { presentEntitlement, presentWithResources } from './view.ts';

async function announceOutcome(change: Change, provisioners: Provisioner[], entitlement: Entitlement, reason: string) {
  const { code, provisioning, status } = entitlement;
  const because =
    reason || (provisioning === 'unmapped' ? 'Its product is not set up.' : 'It holds all that it should.');
  await note(change, entitlement, 'entitlement.provisioning_run', { because, details: { provisioning } });
  if (status !== 'active') return;
  if (provisioning === 'waiting') {
    await change.publish(
      ENTITLEMENT_WAITING,
      { entitlement: presentEntitlement(change.now, entitlement), reason },
      code,
    );
    return;
  }
  const [view] = await presentWithResources(change, provisioners, [entitlement]);
  await change.publish(
    'entitlement.provisioned',
    { entitlement: view },
    `${code}:${entitlement.class}:${provisioning}`,
  );
}

async function isUnmapped({ db }: Change, entitlement: Entitlement, { is_classified }: Progress): Promise<boolean> {
  return (await unknownProducts(db, entitlement)).some((id) => !is_classified || id !== entitlement.product_id);
}

/** An admin's date stands against the product's terms, whether or not anything could be delivered yet. */
async function keepDate(
  change: Change,
  provisioners: Provisioner[],
  entitlement: Entitlement,
  { expires_at }: Entitlement,
  { keeps_date }: Progress,
) {
  if (!keeps_date || entitlement.expires_at?.getTime() === expires_at?.getTime()) return entitlement;
  return amendEntitlement(
    change,
    provisioners,
    entitlement,
    { expires_at },
    { because: 'It keeps the date that it had.' },
  );
}

async function deliver(change: Change, provisioners: Provisioner[], entitlement: Entitlement, progress: Progress) {
  let { expires_at } = entitlement;
  const reasons: string[] = [];
  for (const provisioner of provisioners) {
    const result = await provisioner.provision(change, entitlement);
    if (result.outcome === 'provisioned') expires_at = result.expiresAt;
    if (result.outcome === 'waiting') reasons.push(result.reason);
  }

  const isWaiting = reasons.length > 0;
  const provisioning = isWaiting ? 'waiting' : (await isUnmapped(change, entitlement, progress)) ? 'unmapped' : 'done';
  const provisioned = await updateEntitlement(change, entitlement, { provisioning, expires_at });
  // It may have been renewed while it was waiting.
  const followed = await followPayments(change, provisioners, provisioned);
  const updated = await keepDate(change, provisioners, followed, entitlement, progress);
  if (progress.keeps_date || progress.last_error !== null)
    await saveProgress(change.db, updated, {
      ...NO_FAILURES,
      keeps_date: provisioning === 'done' ? 0 : progress.keeps_date,
    });
  await announceOutcome(change, provisioners, updated, reasons.join(' '));
  return updated;
}

/** What was removed or purged comes back only with the entitlement. */
const staysEmpty = ({ status, purged_at }: Entitlement, { provisioning }: Policies) =>
  status === 'cancelled' && (purged_at !== null || provisioning.deprovision_on_cancel.value);

/**
 * Gives the entitlement whatever it lacks, once it has the approvals that its policy asks for. A failure is recorded
 * and undoes nothing else in the transaction. Safe to repeat. The caller holds the entitlement's lock.
 */
export async function provisionEntitlement(
  change: Change,
  provisioners: Provisioner[],
  given: Entitlement,
): Promise<Entitlement> {
  // Of a backfilled sale, only a failure is news.
  const hushed = given.quiet_until ? silently(change) : change;
  const progress = await progressOf(change.db, given);
  const entitlement = await takeProductClass(hushed, provisioners, given, progress);
  const policies = await policiesOf(change.db, entitlement);
  const follow = async (within: Change, undelivered: Entitlement) =>
    keepDate(within, provisioners, await followPayments(within, provisioners, undelivered), undelivered, progress);
  if (staysEmpty(entitlement, policies)) return follow(hushed, entitlement);
  if (missingApprovals(entitlement, progress, policies).length > 0)
    return follow(hushed, await holdForApproval(hushed, entitlement, progress, policies));

  const outcome = await attempt(hushed, (watched) => deliver(watched, provisioners, entitlement, progress));
  if ('result' in outcome) return outcome.result;
  const failed = await recordFailure(change, entitlement, outcome.failure, { progress, policies });
  // What is known of its payments must not wait for the resources, unless it is what failed.
  const followed = await attempt(hushed, (watched) => follow(watched, failed));
  return 'result' in followed ? followed.result : failed;
}
