import type { Policies } from '../../../../shared/policies/index.ts';
import type { Change } from '../../../platform/context.ts';
import { note } from '../history.ts';
import type { Entitlement } from '../tables.ts';
import { updateEntitlement } from '../update-entitlement.ts';
import { presentEntitlement } from '../view.ts';
import { APPROVAL_REQUESTED } from './events.ts';
import { saveProgress } from './progress.ts';
import type { Party, Progress } from './tables.ts';

export const PARTIES = ['admin', 'customer'] as const;

/** Nothing has been set up for want of an approval. */
export const lacksApproval = ({ provisioning }: Pick<Entitlement, 'provisioning'>) =>
  provisioning === 'awaiting_approval' || provisioning === 'rejected';

/** What was once allowed to be set up may be repaired and given back, whatever the policy has become since. */
const wasAllowed = ({ provisioning }: Entitlement) =>
  provisioning === 'done' || provisioning === 'retrying' || provisioning === 'failed';

function isAsked(party: Party, { provisioning: { auto, require_approval } }: Policies): boolean {
  return require_approval.value === party || require_approval.value === 'both' || (party === 'admin' && !auto.value);
}

/** Who has yet to approve. A rejection stands until the same party approves, also if the policy no longer asks. */
export function missingApprovals(entitlement: Entitlement, progress: Progress, policies: Policies): Party[] {
  if (wasAllowed(entitlement)) return [];
  return PARTIES.filter((party) => {
    const verdict = progress[`${party}_verdict`];
    return verdict === 'rejected' || (verdict === null && isAsked(party, policies));
  });
}

/** For what an admin has issued by hand, which leaves nothing to approve. */
export const waiveApprovals = ({ db }: Change, entitlement: Entitlement) =>
  saveProgress(db, entitlement, { admin_verdict: 'approved', customer_verdict: 'approved' });

export async function holdForApproval(
  change: Change,
  entitlement: Entitlement,
  progress: Progress,
  policies: Policies,
): Promise<Entitlement> {
  const missing = missingApprovals(entitlement, progress, policies);
  const isRejected = missing.some((party) => progress[`${party}_verdict`] === 'rejected');
  const held = await updateEntitlement(change, entitlement, {
    provisioning: isRejected ? 'rejected' : 'awaiting_approval',
  });
  if (isRejected) return held;

  if (entitlement.provisioning !== held.provisioning) {
    const { auto, require_approval } = policies.provisioning;
    const decidedBy = [...(auto.value ? [] : [auto]), ...(require_approval.value === 'none' ? [] : [require_approval])];
    const because = `Nothing is set up until it is approved by the ${missing.join(' and the ')}.`;
    await note(change, held, APPROVAL_REQUESTED, { because, decidedBy });
  }
  if (held.status !== 'active') return held;
  for (const party of missing) {
    // A new holder is asked in turn.
    const asked = party === 'admin' ? party : `${held.organization_id}:${held.customer_id}`;
    await change.publish(
      APPROVAL_REQUESTED,
      { party, entitlement: presentEntitlement(change.now, held) },
      `${held.code}:${asked}`,
    );
  }
  return held;
}
