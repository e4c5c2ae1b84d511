import type { Period } from '../../../../shared/calendar.ts';
import type { Change } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { markCachesStale } from '../../../platform/revision.ts';

export interface VariationTerms {
  variation_id: number;
  /** 0 means any number of sites. */
  activation_limit: number;
  validity: Period | { unit: 'lifetime'; value: number };
}

/** How one product is licensed. It is stored as JSON, so a released field keeps its name. */
export interface LicenseSettings {
  enabled: boolean;
  /** The version that sites are offered. The release with this version is the file that they download. */
  version: string;
  prefix: string;
  changelog: string;
  variations: VariationTerms[];
  /** Whether releases must be something that WordPress can install. */
  is_wp: boolean;
  readme_url: string;
  banner_url: string;
  icon_url: string;
  required_php: string;
  required_wp: string;
}

export const DEFAULT_SETTINGS: LicenseSettings = {
  enabled: false,
  version: '',
  prefix: '',
  changelog: '',
  variations: [],
  is_wp: true,
  readme_url: '',
  banner_url: '',
  icon_url: '',
  required_php: '',
  required_wp: '',
};

export async function findLicenseSettings(
  db: Db,
  productId: number,
): Promise<(LicenseSettings & { updated_at: Date }) | undefined> {
  const row = await db
    .selectFrom('gh_license_settings')
    .select(['settings', 'updated_at'])
    .where('product_id', '=', productId)
    .executeTakeFirst();
  return row && { ...DEFAULT_SETTINGS, ...JSON.parse(row.settings), updated_at: row.updated_at };
}

/** Changes the given fields and keeps the rest. The caller holds the product's lock. */
export async function updateLicenseSettings({ db, now }: Change, productId: number, fields: Partial<LicenseSettings>) {
  const { updated_at: _updated, ...current } = (await findLicenseSettings(db, productId)) ?? { updated_at: now };
  const given = Object.entries(fields).filter(([, value]) => value !== undefined);
  const row = { settings: JSON.stringify({ ...current, ...Object.fromEntries(given) }), updated_at: now };
  await db
    .insertInto('gh_license_settings')
    .values({ ...row, product_id: productId, key_pool: '' })
    .onDuplicateKeyUpdate(row)
    .execute();
  await markCachesStale(db);
}
