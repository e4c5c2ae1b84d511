import type { Change } from '../../platform/context.ts';
import { announce, note, type Why } from './history.ts';
import { letResourcesFollow, type Provisioner } from './provisioner.ts';
import type { Entitlement } from './tables.ts';
import { updateEntitlement } from './update-entitlement.ts';

export type Amendment = Partial<
  Pick<
    Entitlement,
    | 'customer_id'
    | 'organization_id'
    | 'billing_entity'
    | 'quantity'
    | 'variation_id'
    | 'expires_at'
    | 'subscription_ref'
    | 'renewal'
    | 'carried_until'
    | 'grace_days'
  >
>;

/** A job that gives back whatever was removed while the entitlement was cancelled. */
export const PROVISION_AGAIN = 'entitlement.provision_again';

const runsOn = (now: Date, { expires_at }: Entitlement) => expires_at === null || expires_at > now;

/** Changes what was bought, for whom or until when. Its resources follow, and a new date undoes a lapse. */
export async function amendEntitlement(
  change: Change,
  provisioners: Provisioner[],
  entitlement: Entitlement,
  fields: Amendment,
  why: Why = {},
): Promise<Entitlement> {
  const isRevived = entitlement.cancel_reason === 'lapsed' && runsOn(change.now, { ...entitlement, ...fields });
  const revival = { status: 'active', cancel_reason: null, cancelled_at: null, purged_at: null } as const;
  // The wait for a biller was reckoned from the old date.
  const uncarried =
    fields.expires_at !== undefined && fields.expires_at?.getTime() !== entitlement.expires_at?.getTime();
  const updated = await updateEntitlement(change, entitlement, {
    ...(uncarried && { carried_until: null }),
    ...fields,
    ...(isRevived && revival),
  });
  await note(change, updated, 'entitlement.amended', { ...why, details: { ...why.details, ...fields } });
  await letResourcesFollow(change, provisioners, updated, entitlement);
  if (!isRevived) return updated;

  await announce(change, updated, 'entitlement.reinstated', { details: { trigger: 'won_back' } });
  await change.schedule(PROVISION_AGAIN, { id: updated.id });
  return updated;
}
