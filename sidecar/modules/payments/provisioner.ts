import { entitlementIdsOf, type Provisioner } from '../entitlements/index.ts';
import { followOrder } from './follow-order.ts';
import { lockNames } from './locks.ts';
import { chargesKnownAs, refsOf } from './match.ts';
import { disputeView, presentDispute } from './views.ts';

/** Delivers nothing. It lists an entitlement's disputes, and lets a gateway's early news meet its order. */
export const disputeProvisioner: Provisioner = {
  field: 'disputes',
  view: disputeView,
  memberScope: 'finances',
  provision: async () => ({ outcome: 'not_applicable' }),
  follow: async () => {},
  followOrder,
  async planRenewals({ db }, renewals) {
    const refs = renewals.flatMap(({ paymentRefs }) => paymentRefs);
    await lockNames(db, refs);
    const reported = new Set(refs.length > 0 ? (await chargesKnownAs(db, refs)).flatMap(refsOf) : []);
    return {
      unfit: entitlementIdsOf(renewals.filter(({ paymentRefs }) => paymentRefs.some((ref) => reported.has(ref)))),
    };
  },
  async list({ db }, entitlementIds) {
    const rows = await db
      .selectFrom('gh_disputed_entitlements')
      .innerJoin('gh_disputes', 'gh_disputes.id', 'dispute_id')
      .selectAll('gh_disputes')
      .select('entitlement_id')
      .where('entitlement_id', 'in', entitlementIds)
      .orderBy('opened_at')
      .execute();
    return rows.map(({ entitlement_id, ...dispute }) => ({
      entitlementId: entitlement_id,
      resource: presentDispute(dispute),
    }));
  },
};
