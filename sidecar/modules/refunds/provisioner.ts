import type { Change } from '../../platform/context.ts';
import { type Entitlement, entitlementIdsOf, type Provisioner } from '../entitlements/index.ts';
import { paymentsOf } from '../orders/index.ts';
import { isOvertaken } from './balance.ts';
import { supersede } from './move-refund.ts';
import { readAccount, selectRefunds } from './queries.ts';
import { presentRefund, refundView } from './view.ts';

/** A refund made in the store answers a request that was waiting. */
async function closeOvertaken(change: Change, entitlement: Entitlement): Promise<undefined> {
  const { db } = change;
  const waiting = selectRefunds(db).where('entitlement_id', '=', entitlement.id).where('status', '=', 'pending');
  for (const refund of await waiting.execute()) {
    const payment = (await paymentsOf(db, entitlement)).find(({ lineId }) => lineId === refund.order_line_id);
    const account = payment && (await readAccount(db, entitlement, payment));
    if (account && isOvertaken(refund, account.balance)) await supersede(change, { entitlement, refund });
  }
}

export const refundProvisioner: Provisioner = {
  field: 'refunds',
  view: refundView,
  memberScope: 'finances',
  provision: async () => ({ outcome: 'not_applicable' }),
  follow: closeOvertaken,
  followPayments: closeOvertaken,
  async planRenewals({ db }, renewals) {
    const waiting = selectRefunds(db)
      .where('entitlement_id', 'in', entitlementIdsOf(renewals))
      .where('status', '=', 'pending');
    return { unfit: (await waiting.execute()).map(({ entitlement_id }) => entitlement_id) };
  },
  async list({ db }, entitlementIds) {
    if (entitlementIds.length === 0) return [];
    const refunds = await selectRefunds(db).where('entitlement_id', 'in', entitlementIds).orderBy('id').execute();
    return refunds.map((refund) => ({ entitlementId: refund.entitlement_id, resource: presentRefund(refund) }));
  },
  // The records themselves are fiscal.
  async purge({ db }, { id }) {
    const erased = { reason: null, note: null, failure: null };
    await db.updateTable('gh_refunds').set(erased).where('entitlement_id', '=', id).execute();
  },
};
