import type { Change } from '../../platform/context.ts';
import { insertUnlessDuplicate } from '../../platform/database/insert.ts';
import type { Db } from '../../platform/database/tables.ts';
import { announce, note, type Why } from './history.ts';
import { letResourcesFollow, type Provisioner } from './provisioner.ts';
import type { Entitlement, Suspension } from './tables.ts';
import { updateEntitlement } from './update-entitlement.ts';

export async function suspensionsOf(db: Db, entitlementIds: number[]): Promise<Suspension[]> {
  if (entitlementIds.length === 0) return [];
  return db
    .selectFrom('gh_suspensions')
    .selectAll()
    .where('entitlement_id', 'in', entitlementIds)
    .orderBy('since')
    .execute();
}

/** Only the first suspension and the end of the last are events, and none is once the entitlement is cancelled. */
async function settle(change: Change, provisioners: Provisioner[], before: Entitlement, action: string, why: Why) {
  const [first] = await suspensionsOf(change.db, [before.id]);
  const updated = await updateEntitlement(change, before, { suspended_at: first?.since ?? null });
  const isSwitched = (before.suspended_at === null) !== (updated.suspended_at === null);
  if (isSwitched) await letResourcesFollow(change, provisioners, updated, before);
  if (isSwitched && updated.status === 'active')
    await announce(change, updated, first ? 'entitlement.suspended' : 'entitlement.resumed', why);
  else await note(change, updated, action, why);
  return updated;
}

/** An entitlement is suspended while any reason stands. Safe to repeat. The caller holds its lock. */
export async function suspendEntitlement(
  change: Change,
  provisioners: Provisioner[],
  entitlement: Entitlement,
  { reason, ref = '', since = change.now, ...why }: Pick<Suspension, 'reason'> & { ref?: string; since?: Date } & Why,
): Promise<Entitlement> {
  const key = { entitlement_id: entitlement.id, reason, ref };
  if (!(await insertUnlessDuplicate(change.db.insertInto('gh_suspensions').values({ ...key, since })))) {
    // A report that comes late can show that it began earlier.
    const { numUpdatedRows } = await change.db
      .updateTable('gh_suspensions')
      .set({ since })
      .where((eb) => eb.and(key))
      .where('since', '>', since)
      .executeTakeFirstOrThrow();
    if (numUpdatedRows === 0n) return entitlement;
  }
  const details = { ...why.details, reason, ref };
  return settle(change, provisioners, entitlement, 'entitlement.suspension_added', { ...why, details });
}

/** Without a `ref`, every suspension for that reason is lifted. Others stand. */
export async function liftSuspension(
  change: Change,
  provisioners: Provisioner[],
  entitlement: Entitlement,
  { reason, ref, ...why }: Pick<Suspension, 'reason'> & { ref?: string } & Why,
): Promise<Entitlement> {
  const key = { entitlement_id: entitlement.id, reason, ...(ref !== undefined && { ref }) };
  const { numDeletedRows } = await change.db
    .deleteFrom('gh_suspensions')
    .where((eb) => eb.and(key))
    .executeTakeFirstOrThrow();
  if (numDeletedRows === 0n) return entitlement;
  const details = { ...why.details, reason, ref };
  return settle(change, provisioners, entitlement, 'entitlement.suspension_lifted', { ...why, details });
}
