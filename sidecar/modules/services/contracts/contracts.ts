import type { Change } from '../../../platform/context.ts';
import { insertedId } from '../../../platform/database/insert.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { announce, type Entitlement, type Why } from '../../entitlements/index.ts';
import { type Contract, selectContracts } from './tables.ts';

type Reason = NonNullable<Contract['termination_reason']>;

const CAUSES: Record<Reason, string> = {
  entitlement_cancelled: 'with the entitlement',
  reclassified: 'because the entitlement is no longer a service',
  admin: 'by an admin',
};

export const contractsOf = (db: Db, { id }: Entitlement) =>
  selectContracts(db).where('entitlement_id', '=', id).orderBy('id').execute();

export const updateContract = (db: Db, { id }: Contract, fields: Partial<Contract>) =>
  db.updateTable('gh_contracts').set(fields).where('id', '=', id).execute();

const termsOf = ({ customer_id, organization_id, billing_entity, expires_at }: Entitlement) => ({
  customer_id,
  organization_id,
  billing_entity,
  ends_at: expires_at,
});

export async function createContract(
  change: Change,
  entitlement: Entitlement,
  fields: Partial<Pick<Contract, 'is_automatic' | 'title' | 'terms' | 'document_url' | 'starts_at'>>,
  why: Why = {},
): Promise<number> {
  const { db, now } = change;
  const row = { entitlement_id: entitlement.id, title: entitlement.title, terms: '', starts_at: now, created_at: now };
  const id = await insertedId(db.insertInto('gh_contracts').values({ ...row, ...termsOf(entitlement), ...fields }));
  await announce(change, entitlement, 'contract.created', {
    ...why,
    because: `Contract ${id} is on record.`,
    details: { contract_id: id },
  });
  return id;
}

export async function terminateContract(
  change: Change,
  entitlement: Entitlement,
  contract: Contract,
  reason: Reason,
  note = '',
) {
  const terminated_at = (reason === 'entitlement_cancelled' && entitlement.cancelled_at) || change.now;
  await updateContract(change.db, contract, { terminated_at, termination_reason: reason });
  await announce(change, entitlement, 'contract.terminated', {
    because: `Contract ${contract.id} was terminated ${CAUSES[reason]}. ${note}`.trim(),
    details: { contract_id: contract.id, reason },
  });
}

function reasonToEnd({ is_automatic }: Contract, entitlement: Entitlement): Reason | undefined {
  if (entitlement.status === 'cancelled') return 'entitlement_cancelled';
  return is_automatic && entitlement.class !== 'SVC' ? 'reclassified' : undefined;
}

/** A terminated contract stays as it was, except that it can still learn which company was paid. */
export async function followContracts(change: Change, entitlement: Entitlement): Promise<void> {
  const { db } = change;
  for (const contract of await contractsOf(db, entitlement)) {
    const reason = reasonToEnd(contract, entitlement);
    if (!contract.terminated_at) {
      await updateContract(db, contract, termsOf(entitlement));
      if (reason) await terminateContract(change, entitlement, contract, reason);
    } else if (!reason && contract.termination_reason !== 'admin') {
      await updateContract(db, contract, { ...termsOf(entitlement), terminated_at: null, termination_reason: null });
      const why = { because: `Contract ${contract.id} is in force again.`, details: { contract_id: contract.id } };
      await announce(change, entitlement, 'contract.reinstated', why);
    } else if (contract.billing_entity === null) {
      await updateContract(db, contract, { billing_entity: entitlement.billing_entity });
    }
  }
}
