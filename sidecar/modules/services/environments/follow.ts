import { z } from 'zod';
import type { Change, DataAccess } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import type { Handlers, Subscriber } from '../../../platform/work/handlers.ts';
import { announce, type Entitlement, graceEnd, lockEntitlement } from '../../entitlements/index.ts';
import { POLICY_CHANGED, policyChange } from '../../policies/index.ts';
import { type Holder, holderOf } from '../held.ts';
import { type Environment, type EnvironmentStatus, selectEnvironments } from './tables.ts';
import { environmentStatus } from './view.ts';

const CHECK_ENVIRONMENT = 'environment.check';
const CHECK_ALL = 'environment.check_all';
const BATCH = 500;

export const ENVIRONMENT_EVENTS = {
  requested: 'environment.requested',
  ready: 'environment.ready',
  suspended: 'environment.suspended',
  resumed: 'environment.resumed',
  flagged: 'environment.flagged',
  removed: 'environment.removed',
  uptimeMissed: 'environment.uptime_missed',
};

const NEWS: Record<EnvironmentStatus, [event: string, because: string]> = {
  pending: [ENVIRONMENT_EVENTS.requested, 'Its environment is waiting for an admin to set it up.'],
  active: [ENVIRONMENT_EVENTS.resumed, 'Its environment is active again.'],
  suspended: [ENVIRONMENT_EVENTS.suspended, 'Its environment is suspended while it gives no access.'],
  decommissioning: [ENVIRONMENT_EVENTS.flagged, 'Its environment is suspended, and flagged for decommission.'],
  removed: [ENVIRONMENT_EVENTS.removed, 'Its environment is removed.'],
};
const READY: [string, string] = [ENVIRONMENT_EVENTS.ready, 'Its environment is set up.'];

export const environmentOf = (db: Db, { id }: Entitlement) =>
  selectEnvironments(db).where('entitlement_id', '=', id).executeTakeFirst();

/** The first instant without access, if time alone will bring one. */
function accessEnd({ entitlement, policies }: Holder): Date | null {
  const end = graceEnd(entitlement, policies);
  return end && new Date(Math.max(end.getTime(), entitlement.carried_until?.getTime() ?? 0) + 1);
}

/** Stores the fields, and announces a change of status, since only the admin can act on the servers. */
export async function updateEnvironment(
  change: Change,
  entitlement: Entitlement,
  environment: Environment,
  fields: Partial<Environment> = {},
): Promise<void> {
  const { id, announced_status: before } = environment;
  const holder = await holderOf(change, entitlement);
  const status = environmentStatus({ ...environment, ...fields }, holder);
  const check_at = status === 'active' ? accessEnd(holder) : null;
  const isReady = status === 'active' && !environment.ready_at;
  await change.db
    .updateTable('gh_environments')
    .set({ ...fields, ...(isReady && { ready_at: change.now }), announced_status: status, check_at })
    .where('id', '=', id)
    .execute();
  if (check_at && check_at.getTime() !== environment.check_at?.getTime())
    await change.schedule(CHECK_ENVIRONMENT, { entitlement_id: entitlement.id }, check_at);
  const isMoved = status !== before && !(isReady && before === 'pending');
  for (const [event, because] of [...(isMoved ? [NEWS[status]] : []), ...(isReady ? [READY] : [])])
    await announce(change, entitlement, event, { because, details: { environment_id: id } });
}

export async function followEnvironment(change: Change, entitlement: Entitlement): Promise<void> {
  const environment = await environmentOf(change.db, entitlement);
  if (environment) await updateEnvironment(change, entitlement, environment);
}

export const environmentJobs: Handlers['jobs'] = {
  async [CHECK_ENVIRONMENT](change, payload) {
    const { entitlement_id } = z.object({ entitlement_id: z.number() }).parse(payload);
    await followEnvironment(change, await lockEntitlement(change.db, entitlement_id));
  },
  async [CHECK_ALL](change, payload) {
    const { after } = z.object({ after: z.number() }).parse(payload);
    const running = selectEnvironments(change.db).where('announced_status', 'in', ['active', 'suspended']);
    const batch = await running.where('id', '>', after).orderBy('id').limit(BATCH).execute();
    for (const { entitlement_id } of batch) await change.schedule(CHECK_ENVIRONMENT, { entitlement_id });
    if (batch.length === BATCH) await change.schedule(CHECK_ALL, { after: batch.at(-1)?.id });
  },
};

/** Grace days from any other level are copied to the entitlement, which its environment then follows. */
export const globalGraceFollower = (data: DataAccess): Subscriber => ({
  events: [POLICY_CHANGED],
  async deliver(event) {
    const { level, changes } = policyChange.parse(event.data);
    if (level === 'global' && changes.some(({ field }) => field === 'renewal.grace_days_post_expiry'))
      await data.change('system', (change) => change.schedule(CHECK_ALL, { after: 0 }));
  },
});
