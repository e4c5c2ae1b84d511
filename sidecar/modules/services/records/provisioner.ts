import type { Change } from '../../../platform/context.ts';
import { insertedId } from '../../../platform/database/insert.ts';
import { announce, type Entitlement, type Provisioner } from '../../entitlements/index.ts';
import { listHeld } from '../held.ts';
import { selectServices } from './tables.ts';
import { presentService, serviceView } from './view.ts';

const setRemoved = ({ db }: Change, { id }: Entitlement, removed_at: Date | null) =>
  db.updateTable('gh_services').set({ removed_at }).where('entitlement_id', '=', id).execute();

async function provideService(change: Change, entitlement: Entitlement): Promise<void> {
  const { db, now } = change;
  const entitlement_id = entitlement.id;
  const known = await db
    .selectFrom('gh_services')
    .select('removed_at')
    .where('entitlement_id', '=', entitlement_id)
    .executeTakeFirst();
  if (known?.removed_at && entitlement.status === 'active') await setRemoved(change, entitlement, null);
  if (known) return;
  const row = { entitlement_id, stage: 'planned', description: '', manager: '', notes: '', created_at: now } as const;
  const service_id = await insertedId(db.insertInto('gh_services').values(row));
  await announce(change, entitlement, 'service.created', {
    because: 'Its service is on record.',
    details: { service_id },
  });
}

export const serviceProvisioner: Provisioner = {
  field: 'services',
  view: serviceView,
  memberScope: 'contracts',
  async provision(change, entitlement) {
    if (entitlement.class === 'SVC') await provideService(change, entitlement);
    return { outcome: 'not_applicable' };
  },
  // Its status is read from the entitlement.
  follow: async () => {},
  list: async (context, entitlementIds) =>
    listHeld(
      context,
      await selectServices(context.db).where('entitlement_id', 'in', entitlementIds).execute(),
      presentService,
    ),
  async remove(change, entitlement) {
    await setRemoved(change, entitlement, change.now);
  },
  async purge({ db }, { id }) {
    await db.deleteFrom('gh_services').where('entitlement_id', '=', id).execute();
  },
};
