import { sql } from 'kysely';
import type { Change } from '../../../platform/context.ts';
import { importCustomers } from '../../customers/index.ts';
import { importEntitlements, reviseImportedEntitlement } from '../../entitlements/index.ts';
import { usableStatus } from '../licenses/issue-license.ts';
import { isStagingSite } from '../sites/staging.ts';
import type { ImportedSite } from './import-row.ts';
import type { Creation, Plan, Revision } from './plan-license.ts';
import type { KeyRecord } from './tables.ts';

const SITES_PER_STATEMENT = 2000;

type CustomerIds = Map<string | undefined, number>;

async function createLicenses(change: Change, plans: Creation[], customerIds: CustomerIds): Promise<number[]> {
  if (plans.length === 0) return [];
  const { db, now } = change;
  const shared = ({ license }: Creation) => ({
    product_id: license.product.id,
    variation_id: license.variation_id,
    customer_id: customerIds.get(license.customer?.email) ?? null,
    expires_at: license.expires_at,
  });
  const entitlementIds = await importEntitlements(
    change,
    plans.map((plan) => ({
      ...shared(plan),
      class: plan.license.product.class,
      title: plan.license.product.title,
      order_ref: plan.license.order_ref ?? null,
      starts_at: plan.license.created_at ?? now,
      isCancelled: plan.license.status === 'disabled',
    })),
  );
  const rows = plans.map((plan, index) => {
    const {
      status = 'usable',
      activation_limit,
      order_id = null,
      subscription_id = null,
      created_at = now,
    } = plan.license;
    return {
      ...shared(plan),
      license_key: plan.entry.key,
      entitlement_id: entitlementIds[index] as number,
      order_id,
      subscription_id,
      status: status === 'usable' ? usableStatus(0) : status,
      activation_limit,
      activation_count: 0,
      created_at,
      updated_at: now,
    } as const;
  });
  await db.insertInto('gh_licenses').values(rows).execute();
  const stored = await db
    .selectFrom('gh_licenses')
    .select(['id', 'entitlement_id'])
    .where('entitlement_id', 'in', entitlementIds)
    .execute();
  const ids = new Map(stored.map(({ id, entitlement_id }) => [entitlement_id, id]));
  return entitlementIds.map((id) => ids.get(id) as number);
}

async function reviseLicense(change: Change, plan: Revision, customerIds: CustomerIds): Promise<void> {
  const { db, now } = change;
  const { entry, stored, changes, hasNewKey, previous } = plan;
  for (const { activationId, hash } of plan.sites.rehashed) {
    await db.updateTable('gh_activations').set({ activation_hash: hash }).where('id', '=', activationId).execute();
  }
  if (!hasNewKey && Object.keys(changes).length === 0) return;

  const { status, activation_limit, subscription_id, variation_id, customer, expires_at } = changes;
  const shared = {
    variation_id,
    customer_id: customer === undefined ? undefined : customerIds.get(entry.license?.customer?.email),
    expires_at: typeof expires_at === 'number' ? new Date(expires_at) : expires_at,
  };
  await reviseImportedEntitlement(change, stored.entitlement_id, { ...shared, isCancelled: status === 'disabled' });
  await db
    .updateTable('gh_licenses')
    .set({
      ...shared,
      license_key: hasNewKey ? entry.key : undefined,
      status: status === 'usable' ? usableStatus(stored.activation_count) : status,
      activation_limit,
      subscription_id,
      updated_at: now,
    })
    .where('id', '=', stored.id)
    .execute();
  if (hasNewKey && previous) {
    const retired = { origin: null, imported: null };
    await db.updateTable('gh_key_records').set(retired).where('key_digest', '=', previous.key_digest).execute();
  }
  const fields = [...Object.keys(changes), ...(hasNewKey ? ['license_key'] : [])];
  await change.audit('license.reimported', `license:${stored.id}`, { fields });
}

async function addActivations({ db, now }: Change, added: Array<ImportedSite & { license_id: number }>): Promise<void> {
  const addresses = [...new Set(added.map(({ site }) => site.address))].sort();
  await db
    .insertInto('gh_sites')
    .values(addresses.map((address) => ({ address, created_at: now })))
    .onDuplicateKeyUpdate({ id: sql`id` })
    .execute();
  const sites = await db.selectFrom('gh_sites').select(['id', 'address']).where('address', 'in', addresses).execute();
  const siteIds = new Map(sites.map(({ id, address }) => [address, id]));
  const rows = added.map(({ site, hash, isStaging, created_at = now, ...rest }) => ({
    ...rest,
    site_id: siteIds.get(site.address) as number,
    activation_hash: hash,
    is_local: Number(isStaging || isStagingSite(site)),
    created_at,
  }));
  await db.insertInto('gh_activations').values(rows).execute();

  const seats = db
    .selectFrom('gh_activations')
    .select((eb) => eb.fn.countAll<number>().as('seats'))
    .where('license_id', '=', sql.ref<number>('gh_licenses.id'))
    .where('is_local', '=', 0);
  await db
    .updateTable('gh_licenses')
    .set({
      activation_count: seats,
      status: sql`if(status = 'inactive' and ${seats} > 0, 'active', status)`,
      updated_at: now,
    })
    .where('id', 'in', [...new Set(added.map(({ license_id }) => license_id))])
    .execute();
}

async function saveRecords({ db }: Change, records: KeyRecord[]): Promise<void> {
  if (records.length === 0) return;
  await db
    .insertInto('gh_key_records')
    .values(records)
    .onDuplicateKeyUpdate({
      license_id: sql`values(license_id)`,
      origin: sql`values(origin)`,
      imported: sql`values(imported)`,
    })
    .execute();
}

const hasNewRecord = ({ record, previous, hasNewKey }: Revision) =>
  hasNewKey || record.origin !== previous?.origin || record.imported !== previous.imported;

/** Carries out a batch in a few statements. It publishes no event, so nobody is mailed. */
export async function writePlans(change: Change, plans: Plan[]): Promise<void> {
  const creations = plans.filter((plan) => plan.outcome === 'created');
  const revisions = plans.filter((plan) => 'stored' in plan);
  const people = [...creations, ...revisions].flatMap(({ entry }) => entry.license?.customer ?? []);
  const customerIds = await importCustomers(change, people);

  const newIds = await createLicenses(change, creations, customerIds);
  for (const plan of revisions) await reviseLicense(change, plan, customerIds);
  const written = [
    ...creations.map((plan, index) => ({ plan, license_id: newIds[index] as number })),
    ...revisions.filter(hasNewRecord).map((plan) => ({ plan, license_id: plan.stored.id })),
  ];

  const added = written.flatMap(({ plan, license_id }) => plan.sites.added.map((site) => ({ ...site, license_id })));
  for (let start = 0; start < added.length; start += SITES_PER_STATEMENT) {
    await addActivations(change, added.slice(start, start + SITES_PER_STATEMENT));
  }
  await saveRecords(
    change,
    written.map(({ plan, license_id }) => ({ ...plan.record, license_id })),
  );
  if (creations.length + added.length > 0) {
    const details = { licenses: creations.length, sites: added.length, first_id: newIds[0], last_id: newIds.at(-1) };
    await change.audit('licenses.imported', 'licenses', details);
  }
}
