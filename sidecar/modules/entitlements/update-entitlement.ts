import type { Change } from '../../platform/context.ts';
import { updateAll } from '../../platform/database/bulk.ts';
import { note } from './history.ts';
import { activeUntil } from './lifecycle.ts';
import type { Entitlement } from './tables.ts';

/** An end that is moved into the past must still be announced. Reminders of a new date that are past must not. */
function announcedUntil(now: Date, before: Entitlement, after: Entitlement): Date | null {
  const [was, is] = [activeUntil(before), activeUntil(after)];
  if (!is || is.getTime() === was?.getTime()) return after.announced_until;
  const wasAnnounced = was !== null && was < (before.announced_until ?? before.created_at);
  return is > now || (wasAnnounced && is < now) ? now : is;
}

/** For active ones whose dates move forward. The caller holds their locks, and lets their resources follow. */
export async function extendEntitlements(
  change: Change,
  extensions: Array<[Entitlement, Pick<Entitlement, 'expires_at' | 'carried_until'>]>,
) {
  const { db, now } = change;
  const rows = extensions.map(([before, dates]) => {
    const announced_until = announcedUntil(now, before, { ...before, ...dates });
    return { id: before.id, ...dates, announced_until, review_at: now, updated_at: now };
  });
  await updateAll(db, 'gh_entitlements', rows);
  for (const [before, details] of extensions)
    await note(change, before, 'entitlement.amended', { because: 'This is the term that is paid for.', details });
  return extensions.map(([before], index) => ({ ...before, ...rows[index] }));
}

/** The caller holds the row's lock. Any change can move a milestone, so the entitlement is due for review. */
export async function updateEntitlement(
  { db, now, isSilent }: Change,
  entitlement: Entitlement,
  fields: Partial<Omit<Entitlement, 'id'>>,
): Promise<Entitlement> {
  const announced_until = announcedUntil(now, entitlement, { ...entitlement, ...fields });
  const quiet_until = entitlement.quiet_until && isSilent ? now : entitlement.quiet_until;
  const changed = { ...fields, announced_until, quiet_until, review_at: now, updated_at: now };
  await db.updateTable('gh_entitlements').set(changed).where('id', '=', entitlement.id).execute();
  return { ...entitlement, ...changed };
}
