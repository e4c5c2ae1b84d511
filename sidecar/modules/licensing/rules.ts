import { z } from 'zod';
import type { Db } from '../../platform/database/tables.ts';
import { readSetting, writeSetting } from '../../platform/settings.ts';
import { type LicensingOptions, readLicensingOptions } from './options.ts';
import { STAGING_PATTERNS, type StagingPatterns } from './sites/staging.ts';

/** The plugin passes this through the site's setting-like filters, and saves the results as `SITE_CODE`. */
const DEFAULTS = 'licensing_defaults';
const SITE_CODE = 'licensing_site_code';

const patterns = z.array(z.string()).optional();

const siteCode = z.object({
  calls: z.array(z.string()).default([]),
  // PHP writes an empty map as a list.
  settings: z
    .object({
      sale_filters: z.array(z.string()).optional(),
      grace_period_days: z.number().optional(),
      staging_subdomains: patterns,
      staging_subfolders: patterns,
      staging_domains: patterns,
    })
    .catch({}),
});

/** The options, as the site's own code has changed them. */
export interface LicensingRules extends LicensingOptions, StagingPatterns {
  /** The calls that must pass through WordPress's filters, like `fluent-cart=check_license`. */
  filteredCalls: string[];
  /** The WordPress filters that are attached, of those that bear on a sale. */
  sale_filters?: string[];
}

export async function readLicensingRules(db: Db): Promise<LicensingRules> {
  const { calls, settings } = siteCode.parse(JSON.parse((await readSetting(db, SITE_CODE)) ?? '{}'));
  return { ...(await readLicensingOptions(db)), ...STAGING_PATTERNS, ...settings, filteredCalls: calls };
}

export async function publishLicensingDefaults(db: Db): Promise<void> {
  const { grace_period_days } = await readLicensingOptions(db);
  await writeSetting(db, DEFAULTS, JSON.stringify({ grace_period_days, ...STAGING_PATTERNS }));
}
