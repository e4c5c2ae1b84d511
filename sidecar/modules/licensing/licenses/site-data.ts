import type { Change, Context } from '../../../platform/context.ts';
import { type Entitlement, isRevoked } from '../../entitlements/index.ts';
import { listActivations } from '../sites/activations.ts';
import { lockLicensesOf } from './held-licenses.ts';
import { selectLicenses } from './queries.ts';
import { presentLicense } from './view.ts';

// What is known of the sites on which an entitlement's licences run. A licence that merely ran out keeps its seats:
// without them its sites would be told "invalid", on which some delete a key that can still be renewed.

export async function removeSeats({ db, now }: Change, entitlement: Entitlement): Promise<void> {
  for (const { id } of isRevoked(entitlement) ? await lockLicensesOf(db, entitlement) : []) {
    await db.deleteFrom('gh_activations').where('license_id', '=', id).execute();
    await db.updateTable('gh_licenses').set({ activation_count: 0, updated_at: now }).where('id', '=', id).execute();
  }
}

export async function purgeSiteData(change: Change, entitlement: Entitlement): Promise<void> {
  const { db } = change;
  const ids = (await lockLicensesOf(db, entitlement)).map(({ id }) => id);
  if (ids.length === 0) return;
  const seats = await db.selectFrom('gh_activations').select('site_id').where('license_id', 'in', ids).execute();
  await db
    .updateTable('gh_activations')
    .set({ server_version: '', platform_version: '', product_version: '', last_seen_at: null })
    .where('license_id', 'in', ids)
    .execute();
  await removeSeats(change, entitlement);
  // The timeline keeps that a seat was taken or freed, but not by which site.
  await db
    .updateTable('gh_audit_log')
    .set({ details: '{}' })
    .where(
      'subject',
      'in',
      ids.map((id) => `license:${id}`),
    )
    .where('action', 'in', ['license.site_activated', 'license.site_deactivated'])
    .execute();
  for (const { site_id } of seats) {
    // Locked first, so that an activation that is under way on this site is seen.
    await db.selectFrom('gh_sites').select('id').where('id', '=', site_id).forUpdate().execute();
    const isInUse = await db
      .selectFrom('gh_activations')
      .select('id')
      .where('site_id', '=', site_id)
      .limit(1)
      .execute();
    if (isInUse.length === 0) await db.deleteFrom('gh_sites').where('id', '=', site_id).execute();
  }
}

export async function exportLicenseData({ db, now }: Context, { id }: Entitlement): Promise<unknown[]> {
  const exported = [];
  for (const license of await selectLicenses(db).where('entitlement_id', '=', id).orderBy('id').execute()) {
    const sites = (await listActivations(db, license.id)).map(
      ({ address, server_version, platform_version, product_version, last_seen_at, created_at }) => ({
        address,
        server_version,
        platform_version,
        product_version,
        last_seen_at,
        created_at,
      }),
    );
    exported.push({ ...presentLicense(now, license), sites });
  }
  return exported;
}
