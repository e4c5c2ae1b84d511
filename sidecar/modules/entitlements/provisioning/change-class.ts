import type { EntitlementClass } from '../../../../shared/schemas.ts';
import type { Change } from '../../../platform/context.ts';
import { findProduct, isMapped } from '../../catalog/index.ts';
import { announce } from '../history.ts';
import { letResourcesFollow, type Provisioner } from '../provisioner.ts';
import type { Entitlement } from '../tables.ts';
import { updateEntitlement } from '../update-entitlement.ts';
import { RECLASSIFIED } from './events.ts';
import type { Progress } from './tables.ts';

/** The code stays. It is left waiting, so that the new class's policy decides whether it needs approval. */
export async function changeClass(
  change: Change,
  provisioners: Provisioner[],
  entitlement: Entitlement,
  newClass: EntitlementClass,
  because: string,
): Promise<Entitlement> {
  const updated = await updateEntitlement(change, entitlement, { class: newClass, provisioning: 'waiting' });
  await announce(change, updated, RECLASSIFIED, {
    because,
    details: { old_class: entitlement.class, class: newClass },
  });
  await letResourcesFollow(change, provisioners, updated, entitlement);
  return updated;
}

/** What was sold while its product was unmapped is ORD only until the product has a class. */
export async function takeProductClass(
  change: Change,
  provisioners: Provisioner[],
  entitlement: Entitlement,
  { is_classified }: Progress,
): Promise<Entitlement> {
  if (entitlement.class !== 'ORD' || entitlement.provisioning === 'done' || is_classified) return entitlement;
  const product = await findProduct(change.db, entitlement.product_id);
  if (!product || !isMapped(product) || product.ignored || product.class === 'ORD') return entitlement;
  return changeClass(
    change,
    provisioners,
    entitlement,
    product.class,
    `Its product is now mapped to ${product.class}.`,
  );
}
