import { z } from 'zod';
import type { Provisioner } from '../entitlements/index.ts';
import { findSubscription, isOwnSubscription } from '../orders/index.ts';
import { followRenewals } from './follow-renewals.ts';
import type { Followed } from './followed.ts';
import { planOwnRenewals } from './in-bulk.ts';
import { BILL_STANDINGS, refsIn } from './judge-bills.ts';
import { passOnPayments } from './pass-on-payments.ts';

export const renewalProvisioner: Provisioner = {
  field: 'failed_bills',
  view: z.object({ subscription: z.string(), ref: z.string(), attempts: z.number(), standing: z.enum(BILL_STANDINGS) }),
  memberScope: 'finances',
  provision: async () => ({ outcome: 'not_applicable' }),
  follow: async () => {},
  followPayments: followRenewals,
  passOnPayments,
  planRenewals: planOwnRenewals,
  async isBeingRenewed({ db, now }, { renewal, subscription_ref: ref }) {
    const mirror = ref && renewal === 'automatic' && isOwnSubscription(ref) && (await findSubscription(db, ref));
    return Boolean(mirror && mirror.state === 'running' && mirror.next_billing_at && mirror.next_billing_at <= now);
  },
  async list({ db }, entitlementIds) {
    const rows = await db
      .selectFrom('gh_renewal_states')
      .selectAll()
      .where('entitlement_id', 'in', entitlementIds)
      .execute();
    return rows.flatMap(({ entitlement_id, state }) =>
      Object.entries((JSON.parse(state) as Followed).bills).map(([key, { attempts, standing }]) => ({
        entitlementId: entitlement_id,
        resource: { ...refsIn(key), attempts, standing },
      })),
    );
  },
};
