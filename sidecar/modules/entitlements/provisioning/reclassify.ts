import type { EntitlementClass } from '../../../../shared/schemas.ts';
import type { Change } from '../../../platform/context.ts';
import { provisionEntitlement } from '../provision-entitlement.ts';
import type { Provisioner } from '../provisioner.ts';
import type { Entitlement } from '../tables.ts';
import { changeClass } from './change-class.ts';
import { NO_FAILURES, saveProgress } from './progress.ts';

/** An admin's choice of class. Keys, payments and the time that is left stay. */
export async function reclassify(
  change: Change,
  provisioners: Provisioner[],
  entitlement: Entitlement,
  { class: newClass, note = '' }: { class: EntitlementClass; note?: string },
): Promise<Entitlement> {
  const isMoved = newClass !== entitlement.class;
  const dated = entitlement.expires_at !== null && { keeps_date: 1 };
  await saveProgress(change.db, entitlement, { is_classified: 1, ...(isMoved && { ...NO_FAILURES, ...dated }) });
  const because = `An admin moved it from ${entitlement.class} to ${newClass}. ${note}`.trim();
  const moved = isMoved ? await changeClass(change, provisioners, entitlement, newClass, because) : entitlement;
  return provisionEntitlement(change, provisioners, moved);
}
