import type { Change } from '../../platform/context.ts';
import { policiesOf } from '../policies/index.ts';
import { announce, note, type Why } from './history.ts';
import { isRevoked, nextState, type Trigger } from './lifecycle.ts';
import { provisionEntitlement } from './provision-entitlement.ts';
import { letResourcesFollow, type Provisioner } from './provisioner.ts';
import type { Entitlement } from './tables.ts';
import { updateEntitlement } from './update-entitlement.ts';

/** `at` is when it took effect, if that was before now. */
type Cause = Why & { at?: Date };

/** A graver reason for one that is cancelled already is no event, but may remove what an ending left. */
async function cancel(
  change: Change,
  provisioners: Provisioner[],
  cancelled: Entitlement,
  before: Entitlement,
  why: Why,
) {
  const { provisioning, cancellation } = await policiesOf(change.db, cancelled);
  const { deprovision_on_cancel } = provisioning;
  const details = { ...why.details, offers_export: cancellation.offer_data_export.value };
  const tell = before.status === 'active' ? announce : note;
  await tell(change, cancelled, 'entitlement.cancelled', { ...why, details });
  if (!deprovision_on_cancel.value || isRevoked(before)) return;
  for (const provisioner of provisioners) await provisioner.remove?.(change, cancelled);
  await tell(change, cancelled, 'entitlement.deprovisioned', { decidedBy: [deprovision_on_cancel] });
}

async function move(change: Change, provisioners: Provisioner[], before: Entitlement, trigger: Trigger, cause: Cause) {
  const state = nextState(before, trigger);
  if (!state) return before;
  const dates =
    state.status === 'active'
      ? { cancelled_at: null, purged_at: null }
      : { cancelled_at: before.cancelled_at ?? cause.at ?? change.now };
  const updated = await updateEntitlement(change, before, { ...state, ...dates });
  await letResourcesFollow(change, provisioners, updated, before);

  const why = { ...cause, details: { ...cause.details, trigger } };
  if (updated.status === 'active') {
    await announce(change, updated, 'entitlement.reinstated', why);
    return provisionEntitlement(change, provisioners, updated);
  }
  await cancel(change, provisioners, updated, before, why);
  return updated;
}

/** The only way in and out of `cancelled`. The entitlement's resources follow in the same transaction. */
export async function applyTrigger(
  change: Change,
  provisioners: Provisioner[],
  entitlement: Entitlement,
  trigger: Trigger,
  cause: Cause = {},
): Promise<Entitlement> {
  if (trigger !== 'order_refunded' || !nextState(entitlement, trigger))
    return move(change, provisioners, entitlement, trigger, cause);

  const { cancel_entitlement } = (await policiesOf(change.db, entitlement)).refund;
  const decided = { ...cause, decidedBy: [cancel_entitlement] };
  if (cancel_entitlement.value) return move(change, provisioners, entitlement, trigger, decided);
  await note(change, entitlement, 'entitlement.kept_after_refund', decided);
  // The refund may or may not have been preceded by news of a cancelled order. Both must end alike.
  return move(change, provisioners, entitlement, 'order_paid', decided);
}
