import type { Policies } from '../../../shared/policies/index.ts';
import { type Change, silently } from '../../platform/context.ts';
import { policiesOf } from '../policies/index.ts';
import { amendEntitlement } from './amend-entitlement.ts';
import { applyTrigger } from './apply-trigger.ts';
import { announce } from './history.ts';
import { graceOverride, isReminder, type Milestone, milestonesOf } from './milestones.ts';
import type { Provisioner } from './provisioner.ts';
import { stopBilling } from './stop-billing.ts';
import { liftSuspension, suspensionsOf } from './suspensions.ts';
import type { Entitlement } from './tables.ts';
import { updateEntitlement } from './update-entitlement.ts';

const DAY_MS = 86_400_000;
const LOOK_AGAIN_MS = 3_600_000;

function noticeDetails({ now }: Change, { expires_at }: Entitlement, { kind }: Milestone, { cancellation }: Policies) {
  return kind === 'expired'
    ? { offers_export: cancellation.offer_data_export.value }
    : { days_left: Math.ceil(((expires_at ?? now).getTime() - now.getTime()) / DAY_MS) };
}

async function pass(
  change: Change,
  provisioners: Provisioner[],
  entitlement: Entitlement,
  milestone: Milestone,
  policies: Policies,
): Promise<Entitlement> {
  const { kind, at, decidedBy } = milestone;
  const why = { at, decidedBy, details: { effective_at: at } };
  if (kind === 'lapsed') return applyTrigger(change, provisioners, entitlement, kind, why);
  if (kind === 'left_unpaid') {
    const cancelled = await applyTrigger(change, provisioners, entitlement, kind, why);
    await stopBilling(change, cancelled, 'now');
    return liftSuspension(change, provisioners, cancelled, { reason: 'non_payment' });
  }
  if (kind === 'purge') {
    for (const provisioner of provisioners) await provisioner.purge?.(change, entitlement);
    await announce(change, entitlement, 'entitlement.purged', why);
    return updateEntitlement(change, entitlement, { purged_at: change.now });
  }
  const details = { ...why.details, ...noticeDetails(change, entitlement, milestone, policies) };
  await announce(change, entitlement, `entitlement.${kind}`, { decidedBy, details });
  return updateEntitlement(change, entitlement, { announced_until: at });
}

const hasEndedQuietly = ({ quiet_until, expires_at, cancelled_at }: Entitlement) =>
  [expires_at, cancelled_at].some((end) => quiet_until && end && end <= quiet_until);

/** Does what time has brought about by now. The caller holds the entitlement's lock. */
export async function passMilestones(change: Change, provisioners: Provisioner[], entitlement: Entitlement) {
  const policies = await policiesOf(change.db, entitlement);
  const grace_days = graceOverride(policies);
  const decidedBy = [policies.renewal.grace_days_post_expiry];
  let current =
    grace_days === entitlement.grace_days
      ? entitlement
      : await amendEntitlement(change, provisioners, entitlement, { grace_days }, { decidedBy });

  for (;;) {
    const ahead = milestonesOf(current, await suspensionsOf(change.db, [current.id]), policies);
    const due = ahead.filter(({ at }) => at <= change.now);
    // After downtime, a reminder that something later has overtaken is dropped.
    const next = due.find(({ kind }) => !isReminder(kind)) ?? due.at(-1);
    if (!next) return { entitlement: current, nextAt: ahead[0]?.at ?? null };
    for (const provisioner of current.status === 'active' && !current.suspended_at ? provisioners : []) {
      if (await provisioner.isBeingRenewed?.(change, current))
        return { entitlement: current, nextAt: new Date(change.now.getTime() + LOOK_AGAIN_MS) };
    }
    current = await pass(
      next.at < current.created_at || hasEndedQuietly(current) ? silently(change) : change,
      provisioners,
      current,
      next,
      policies,
    );
  }
}
