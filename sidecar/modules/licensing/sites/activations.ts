import { formatGmt } from '../../../../shared/calendar.ts';
import type { Change } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { usableStatus } from '../licenses/issue-license.ts';
import type { NamedLicense } from '../licenses/queries.ts';
import { presentLicense } from '../licenses/view.ts';

export function selectActivations(db: Db) {
  return db
    .selectFrom('gh_activations')
    .innerJoin('gh_sites', 'gh_sites.id', 'gh_activations.site_id')
    .selectAll('gh_activations')
    .select('address');
}

export function findActivation(db: Db, licenseId: number, address: string) {
  return selectActivations(db).where('license_id', '=', licenseId).where('address', '=', address).executeTakeFirst();
}

export function listActivations(db: Db, licenseId: number) {
  return selectActivations(db).where('license_id', '=', licenseId).orderBy('gh_activations.id').execute();
}

export type Activation = NonNullable<Awaited<ReturnType<typeof findActivation>>>;

export type Versions = Pick<Activation, 'server_version' | 'platform_version' | 'product_version'>;

export async function countActivations(db: Db, licenseId: number, isLocal: boolean): Promise<number> {
  const { count } = await db
    .selectFrom('gh_activations')
    .select((eb) => eb.fn.countAll<number>().as('count'))
    .where('license_id', '=', licenseId)
    .where('is_local', '=', Number(isLocal))
    .executeTakeFirstOrThrow();
  return count;
}

export function presentActivation({ id, address, activation_hash, is_local, created_at, ...rest }: Activation) {
  const { server_version, platform_version, product_version, last_seen_at } = rest;
  return {
    id,
    site_url: address,
    activation_hash,
    is_local,
    server_version,
    platform_version,
    product_version,
    last_seen_at: last_seen_at && formatGmt(last_seen_at),
    created_at: formatGmt(created_at),
  };
}

/** Recounts the seats after an activation came or went, and announces it. The caller holds the licence's lock. */
export async function recordSeatChange(
  change: Change,
  type: 'license.site_activated' | 'license.site_deactivated',
  before: NamedLicense,
  activation: Activation,
  details: Record<string, string> = {},
): Promise<NamedLicense> {
  const activation_count = await countActivations(change.db, before.id, false);
  const isUsable = before.status === 'active' || before.status === 'inactive';
  const seats = {
    activation_count,
    status: isUsable ? usableStatus(activation_count) : before.status,
    updated_at: change.now,
  } as const;
  await change.db.updateTable('gh_licenses').set(seats).where('id', '=', before.id).execute();
  const license = { ...before, ...seats };

  const { site_url, server_version, platform_version, ...seat } = presentActivation(activation);
  await change.audit(type, `license:${license.id}`, { site: site_url });
  await change.publish(type, {
    site: { id: activation.site_id, site_url, server_version, platform_version },
    activation: { ...seat, site_id: activation.site_id, license_id: license.id },
    license: presentLicense(change.now, license),
    ...details,
  });
  return license;
}
