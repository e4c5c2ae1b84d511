import type { Db } from '../../../platform/database/tables.ts';
import type { Provisioner } from '../../entitlements/index.ts';
import { holderOf, listHeld } from '../held.ts';
import { UNRESOLVED } from './statuses.ts';
import { selectRequests } from './tables.ts';
import { presentRequest, repliesFor, requestView } from './view.ts';
import { actOnRequest } from './work-on-request.ts';

const requestsOf = (db: Db, entitlementIds: number[]) =>
  selectRequests(db).where('entitlement_id', 'in', entitlementIds).orderBy('id');

const unresolvedOf = (db: Db, entitlementIds: number[]) =>
  requestsOf(db, entitlementIds).where('status', 'in', UNRESOLVED).execute();

/** An entitlement lists its unresolved requests, and its export has all of them. */
export const requestProvisioner: Provisioner = {
  field: 'service_requests',
  view: requestView,
  memberScope: 'tickets',
  provision: async () => ({ outcome: 'not_applicable' }),
  async follow(change, entitlement, before) {
    if (entitlement.status !== 'cancelled' || before.status === 'cancelled') return;
    for (const request of await unresolvedOf(change.db, [entitlement.id])) {
      await actOnRequest(change, await holderOf(change, entitlement), request, { by: 'system', action: 'cancel' });
    }
  },
  list: async (context, entitlementIds) =>
    listHeld(context, await unresolvedOf(context.db, entitlementIds), presentRequest),
  async purge({ db }, { id }) {
    const ids = db.selectFrom('gh_service_requests').select('id').where('entitlement_id', '=', id);
    const requestIds = (await ids.execute()).map((request) => request.id);
    if (requestIds.length === 0) return;
    await db.deleteFrom('gh_service_replies').where('request_id', 'in', requestIds).execute();
    await db.deleteFrom('gh_service_requests').where('id', 'in', requestIds).execute();
  },
  async exportData({ db }, entitlement) {
    const exported = [];
    for (const request of await requestsOf(db, [entitlement.id]).execute()) {
      exported.push({
        ...presentRequest(request, { entitlement }),
        replies: await repliesFor(db, request.id, 'customer'),
      });
    }
    return exported;
  },
};
