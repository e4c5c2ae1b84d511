import type { Change } from '../../../platform/context.ts';
import type { Entitlement, Provisioner } from '../../entitlements/index.ts';
import { holderOf, listHeld } from '../held.ts';
import { environmentOf, followEnvironment, updateEnvironment } from './follow.ts';
import { type Environment, selectEnvironments } from './tables.ts';
import { downtimesOf, presentDowntime } from './uptime.ts';
import { environmentView, presentEnvironment } from './view.ts';

async function provideEnvironment(change: Change, entitlement: Entitlement): Promise<void> {
  const { db, now } = change;
  const known = await environmentOf(db, entitlement);
  if (known && !(known.removed_at && entitlement.status === 'active'))
    return updateEnvironment(change, entitlement, known);
  // A new one is announced like one that comes back after its removal: both have to be set up.
  const row = { entitlement_id: entitlement.id, announced_status: 'removed', created_at: now } as const;
  if (!known) await db.insertInto('gh_environments').values(row).execute();
  const environment = (await environmentOf(db, entitlement)) as Environment;
  await updateEnvironment(change, entitlement, environment, { removed_at: null, configured_at: null, ready_at: null });
}

export const environmentProvisioner: Provisioner = {
  field: 'environments',
  view: environmentView,
  memberScope: 'licenses',
  async provision(change, entitlement) {
    if (entitlement.class === 'ENV') await provideEnvironment(change, entitlement);
    // The entitlement's dates are not the environment's to set.
    return { outcome: 'not_applicable' };
  },
  async follow(change, entitlement, before) {
    if (entitlement.class === 'ENV' || before.class === 'ENV') await followEnvironment(change, entitlement);
  },
  async list(context, entitlementIds) {
    const rows = selectEnvironments(context.db).where('entitlement_id', 'in', entitlementIds);
    return listHeld(context, await rows.where('removed_at', 'is', null).execute(), presentEnvironment);
  },
  async remove(change, entitlement) {
    const environment = await environmentOf(change.db, entitlement);
    if (environment && !environment.removed_at)
      await updateEnvironment(change, entitlement, environment, { removed_at: change.now });
  },
  async purge({ db }, entitlement) {
    const environment = await environmentOf(db, entitlement);
    if (!environment) return;
    await db.deleteFrom('gh_downtimes').where('environment_id', '=', environment.id).execute();
    await db.deleteFrom('gh_environments').where('id', '=', environment.id).execute();
  },
  async exportData(context, entitlement) {
    const environment = await environmentOf(context.db, entitlement);
    if (!environment) return [];
    const downtime = (await downtimesOf(context.db, environment.id).execute()).map(presentDowntime);
    return [
      { ...presentEnvironment(environment, await holderOf(context, entitlement)), url: environment.url, downtime },
    ];
  },
  async explain({ db }, entitlement) {
    const environment = entitlement.status === 'active' ? await environmentOf(db, entitlement) : undefined;
    const isPending = entitlement.class === 'ENV' && environment && !environment.configured_at;
    return { subjects: [], faults: isPending ? [`Environment ${environment.id} has not been set up yet.`] : [] };
  },
};
