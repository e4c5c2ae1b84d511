import type { Change } from '../../../platform/context.ts';
import { storeAll, updateAll } from '../../../platform/database/bulk.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { type BulkPlan, entitlementIdsOf, type Renewed, type RoutineRenewal } from '../../entitlements/index.ts';
import { extendHistory, isExtendable, type StoredHistory } from '../../orders/index.ts';
import { type NamedLicense, selectLicenses } from '../licenses/queries.ts';
import { announceChanges } from '../licenses/update-license.ts';
import { announceStep } from './announce-step.ts';

export async function licensedAmong(db: Db, entitlementIds: number[]): Promise<Set<number>> {
  const rows = await db
    .selectFrom('gh_licenses')
    .select('entitlement_id')
    .where('entitlement_id', 'in', entitlementIds)
    .execute();
  return new Set(rows.map(({ entitlement_id }) => entitlement_id));
}

const isUnedited = ({ applied }: StoredHistory, { status, variation_id, activation_limit, expires_at }: NamedLicense) =>
  status !== 'expired' &&
  variation_id === applied.variation_id &&
  activation_limit === applied.activation_limit &&
  expires_at?.getTime() === applied.expires_at;

async function extendLicenses(
  change: Change,
  held: Array<{ license: NamedLicense; history: StoredHistory; renewed: Renewed }>,
) {
  const { db, now } = change;
  const rows = [];
  const histories = [];
  for (const { license, history: known, renewed } of held) {
    const { step, history } = extendHistory(known, renewed, now);
    const row = {
      id: license.id,
      expires_at: renewed.until,
      carried_until: renewed.after.carried_until,
      updated_at: now,
    };
    rows.push(row);
    histories.push({ license_id: license.id, history });
    await announceChanges(change, license, { ...license, ...row });
    await announceStep(change, step, license, { ...license, ...row });
  }
  await storeAll(db, 'gh_license_histories', histories, ['history']);
  await updateAll(db, 'gh_licenses', rows);
}

export async function planLicenseRenewals(change: Change, renewals: RoutineRenewal[]): Promise<BulkPlan> {
  const { db, now } = change;
  const licenses = await selectLicenses(db)
    .where('entitlement_id', 'in', entitlementIdsOf(renewals))
    .forUpdate()
    .execute();
  if (licenses.length === 0) return {};
  const rows = await db
    .selectFrom('gh_license_histories')
    .selectAll()
    .where(
      'license_id',
      'in',
      licenses.map(({ id }) => id),
    )
    .execute();
  const histories = new Map<number, StoredHistory>(
    rows.map(({ license_id, history }) => [license_id, JSON.parse(history)]),
  );
  const byEntitlement = <Item extends RoutineRenewal>(items: Item[]) =>
    new Map(items.map((item) => [item.before.id, item]));
  const [wanted, { timeZone }] = [byEntitlement(renewals), await change.site()];

  const unfit = licenses.filter((license) => {
    const [history, renewal] = [histories.get(license.id), wanted.get(license.entitlement_id)];
    return !history || !renewal || !isUnedited(history, license) || !isExtendable(history, renewal, now, timeZone);
  });
  return {
    unfit: unfit.map(({ entitlement_id }) => entitlement_id),
    apply(all) {
      const paid = byEntitlement(all);
      const held = licenses.flatMap((license) => {
        const [history, renewed] = [histories.get(license.id), paid.get(license.entitlement_id)];
        return history && renewed ? { license, history, renewed } : [];
      });
      return extendLicenses(change, held);
    },
  };
}
