import type { Change } from '../../../platform/context.ts';
import { type Entitlement, entitlementIdsOf, type Provisioner } from '../../entitlements/index.ts';
import { policiesOf } from '../../policies/index.ts';
import { listHeld } from '../held.ts';
import { contractsOf, createContract, followContracts } from './contracts.ts';
import { selectContracts } from './tables.ts';
import { contractView, presentContract } from './view.ts';

async function provideContract(change: Change, entitlement: Entitlement): Promise<void> {
  const { auto_create_contract } = (await policiesOf(change.db, entitlement)).provisioning;
  if (!auto_create_contract.value || (await contractsOf(change.db, entitlement)).length > 0) return;
  const { starts_at } = entitlement;
  await createContract(change, entitlement, { is_automatic: 1, starts_at }, { decidedBy: [auto_create_contract] });
  // An order can be first seen when it is already refunded.
  await followContracts(change, entitlement);
}

/** Contracts are fiscal records, so they are neither removed nor purged. */
export const contractProvisioner: Provisioner = {
  field: 'contracts',
  view: contractView,
  memberScope: 'contracts',
  async provision(change, entitlement) {
    if (entitlement.class === 'SVC') await provideContract(change, entitlement);
    return { outcome: 'not_applicable' };
  },
  follow: followContracts,
  async planRenewals(change, renewals) {
    const contracts = await selectContracts(change.db)
      .where('entitlement_id', 'in', entitlementIdsOf(renewals))
      .execute();
    const bound = new Set(contracts.map(({ entitlement_id }) => entitlement_id));
    return {
      async apply(renewed) {
        for (const { after } of renewed) if (bound.has(after.id)) await followContracts(change, after);
      },
    };
  },
  async list(context, entitlementIds) {
    const rows = await selectContracts(context.db)
      .where('entitlement_id', 'in', entitlementIds)
      .orderBy('id')
      .execute();
    return listHeld(context, rows, (contract, holder) => presentContract(contract, holder, context.now));
  },
};
