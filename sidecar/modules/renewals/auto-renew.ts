import { z } from 'zod';
import type { Change, DataAccess } from '../../platform/context.ts';
import type { Feature } from '../../platform/feature.ts';
import { type Entitlement, lockEntitlement, type Provisioner, selectEntitlements } from '../entitlements/index.ts';
import { isUnder, POLICY_CHANGED, policiesOf, policyChange, policyResolver, targetBatch } from '../policies/index.ts';
import type { Billing } from './billing.ts';
import { askBiller } from './cancel-at-period-end.ts';
import { findRequest } from './end-requests.ts';

export const STOP_BY_POLICY = 'renewals.stop_by_policy';
const FIND_FORBIDDEN = 'renewals.find_forbidden';
const BATCH = 500;

/** A biller that has refused is not asked again: the admin has been told. */
export const mustStopByPolicy = (
  { status, renewal }: Entitlement,
  { policies, request }: Pick<Billing, 'policies' | 'request'>,
) =>
  status === 'active' && renewal === 'automatic' && !policies.renewal.auto_renew.value && request?.state !== 'refused';

async function stop(change: Change, provisioners: Provisioner[], id: number): Promise<void> {
  const { db } = change;
  const entitlement = await lockEntitlement(db, id);
  const policies = await policiesOf(db, entitlement);
  const ref = entitlement.subscription_ref;
  if (ref === null || !mustStopByPolicy(entitlement, { policies, request: await findRequest(db, ref) })) return;
  const why = { because: 'Automatic renewal is switched off.', decidedBy: [policies.renewal.auto_renew] };
  await askBiller(change, provisioners, entitlement, { ref, when: 'period_end', why });
}

async function findForbidden(change: Change, { after, ...target }: z.infer<typeof targetBatch>): Promise<void> {
  const batch = await selectEntitlements(change.db)
    .where(isUnder(target))
    .where('renewal', '=', 'automatic')
    .where('id', '>', after)
    .orderBy('id')
    .limit(BATCH)
    .execute();
  if (batch.length === 0) return;
  const resolve = await policyResolver(change.db, batch);
  for (const { id } of batch.filter((entitlement) => !resolve(entitlement).renewal.auto_renew.value))
    await change.schedule(STOP_BY_POLICY, { id });
  if (batch.length === BATCH) await change.schedule(FIND_FORBIDDEN, { ...target, after: batch.at(-1)?.id });
}

/** Stops the subscriptions that `auto_renew` forbids, also those that were running when it was switched off. */
export const autoRenewFeature = (provisioners: Provisioner[], data: DataAccess): Feature => ({
  jobs: {
    [STOP_BY_POLICY]: (change, payload) => stop(change, provisioners, z.object({ id: z.number() }).parse(payload).id),
    [FIND_FORBIDDEN]: (change, payload) => findForbidden(change, targetBatch.parse(payload)),
  },
  outbox: {
    auto_renew: {
      events: [POLICY_CHANGED],
      async deliver(event) {
        const { changes, ...target } = policyChange.parse(event.data);
        if (changes.some(({ field }) => field === 'renewal.auto_renew'))
          await data.change('system', (change) => change.schedule(FIND_FORBIDDEN, target));
      },
    },
  },
});
