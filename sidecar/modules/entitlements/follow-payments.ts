import type { Change } from '../../platform/context.ts';
import { amendEntitlement } from './amend-entitlement.ts';
import type { HeldTerms, Provisioner } from './provisioner.ts';
import { lockEntitlement } from './queries.ts';
import type { Entitlement } from './tables.ts';

/** For after the resources have changed. The caller holds the entitlement's lock. */
export async function showHeldTerms(
  change: Change,
  provisioners: Provisioner[],
  entitlement: Entitlement,
  held: HeldTerms,
): Promise<Entitlement> {
  const isShown =
    held.variation_id === entitlement.variation_id && held.expires_at?.getTime() === entitlement.expires_at?.getTime();
  return isShown ? entitlement : amendEntitlement(change, provisioners, entitlement, held);
}

/** Brings the entitlement and its resources in line with what was paid after the sale. Safe to repeat. */
export async function followPayments(change: Change, provisioners: Provisioner[], entitlement: Entitlement) {
  let current = entitlement;
  for (const provisioner of provisioners) {
    if (!provisioner.followPayments) continue;
    const held = await provisioner.followPayments(change, current, provisioners);
    // The hook may have changed the entitlement itself.
    current = await lockEntitlement(change.db, current.id);
    if (held) current = await showHeldTerms(change, provisioners, current, held);
  }
  return current;
}
