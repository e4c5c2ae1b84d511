import type { Change } from '../../../platform/context.ts';
import { Refusal } from '../../../platform/errors.ts';
import { policiesOf } from '../../policies/index.ts';
import { announce } from '../history.ts';
import { provisionEntitlement } from '../provision-entitlement.ts';
import type { Provisioner } from '../provisioner.ts';
import type { Entitlement } from '../tables.ts';
import { updateEntitlement } from '../update-entitlement.ts';
import { lacksApproval, missingApprovals } from './approvals.ts';
import { PROVISIONING_APPROVED, PROVISIONING_REJECTED } from './events.ts';
import { progressOf, saveProgress } from './progress.ts';
import type { Party, Verdict } from './tables.ts';

/** Takes one party's verdict, and provisions once none is missing. Repeating a verdict changes nothing. */
export async function decide(
  change: Change,
  provisioners: Provisioner[],
  entitlement: Entitlement,
  { party, verdict, note = '' }: { party: Party; verdict: Verdict; note?: string },
): Promise<Entitlement> {
  const progress = await progressOf(change.db, entitlement);
  const earlier = progress[`${party}_verdict`];
  if (earlier === verdict) return entitlement;
  if (entitlement.status === 'cancelled')
    throw new Refusal(409, 'entitlement_cancelled', 'It is cancelled, so there is nothing to set up.');
  const missing = missingApprovals(entitlement, progress, await policiesOf(change.db, entitlement));
  // An admin can always decide, also after the policy that held it back has been relaxed.
  const hasSay = party === 'admin' || earlier !== null || missing.includes(party);
  if (!lacksApproval(entitlement) || !hasSay)
    throw new Refusal(409, 'approval_not_needed', `It is not waiting for the ${party}'s approval.`);

  await saveProgress(change.db, entitlement, { [`${party}_verdict`]: verdict });
  const why = { because: `The ${party} ${verdict} setting it up. ${note}`.trim(), details: { party, note } };
  if (verdict === 'approved') {
    await announce(change, entitlement, PROVISIONING_APPROVED, why);
    return provisionEntitlement(change, provisioners, entitlement);
  }
  const rejected = await updateEntitlement(change, entitlement, { provisioning: 'rejected' });
  await announce(change, rejected, PROVISIONING_REJECTED, why);
  return rejected;
}
