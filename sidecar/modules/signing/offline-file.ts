import { z } from 'zod';
import { timestamp } from '../../../shared/schemas.ts';
import type { Change } from '../../platform/context.ts';
import { Refusal } from '../../platform/errors.ts';
import { activateSite, type NamedLicense, readLicensingRules, type SiteAddress } from '../licensing/index.ts';
import { type Keyring, loadWholeKeyring } from './keyring.ts';

const DAY_MS = 86_400_000;
export const DEFAULT_VALID_DAYS = 365;
export const MAX_VALID_DAYS = 3650;

const offlineTerms = z.object({
  license_key: z.string(),
  product_id: z.number(),
  product_title: z.string(),
  variation_id: z.number(),
  variation_title: z.string(),
  site: z.string().describe('Like example.com/shop'),
  activation_limit: z.number().describe('0 for any number of sites'),
  expires_at: timestamp.nullable(),
  grace_period_days: z.number(),
  issued_at: timestamp,
  replace_by: timestamp,
});
type OfflineTerms = z.infer<typeof offlineTerms>;

export const offlineFileView = z.object({
  file_name: z.string(),
  contents: z.string(),
  terms: offlineTerms.describe('What the file says'),
});
export type OfflineFile = z.infer<typeof offlineFileView>;

export interface OfflineFileOptions {
  /** The days until the file must be replaced. A file cannot be revoked before then. */
  validDays?: number;
  /** Overrules the staging patterns. */
  isStaging?: boolean;
}

const GONE = [404, 'not_found', 'The licence was not found.'] as const;
const REFUSALS = {
  unknown_key: GONE,
  other_product: GONE,
  disabled: [409, 'license_disabled', 'A disabled licence gets no offline file.'],
  expired: [409, 'license_expired', 'An expired licence gets no offline file. Renew it first.'],
  no_seat: [409, 'activation_limit_exceeded', 'The licence has no free seat. Deactivate a site first.'],
  no_staging_seat: [409, 'activation_limit_exceeded', 'The licence is on too many staging sites. Deactivate one.'],
} as const;

/** Short lines of ASCII survive mail, editors and copying. */
function writeFile(keyring: Keyring, terms: OfflineTerms): string {
  const text = JSON.stringify(terms);
  const envelope = { terms: text, signature: keyring.sign('gatehouse-file-1', text), keys: keyring.chain };
  const lines = Buffer.from(JSON.stringify(envelope))
    .toString('base64')
    .replace(/.{1,64}/g, '$&\n');
  return `-----BEGIN GATEHOUSE LICENSE-----\n${lines}-----END GATEHOUSE LICENSE-----\n`;
}

/** Activates the site, unless it has its seat already, and signs a file that says so. Throws a Refusal otherwise. */
export async function issueOfflineFile(
  change: Change,
  { license_key, product_id }: Pick<NamedLicense, 'license_key' | 'product_id'>,
  site: SiteAddress,
  { validDays = DEFAULT_VALID_DAYS, isStaging }: OfflineFileOptions = {},
): Promise<OfflineFile> {
  const { db, now } = change;
  const result = await activateSite(change, { key: license_key, productId: product_id, site, isStaging });
  if ('refused' in result) {
    const [status, code, message] = REFUSALS[result.refused];
    throw new Refusal(status, code, message);
  }

  const { license } = result;
  const terms: OfflineTerms = {
    license_key: license.license_key,
    product_id,
    product_title: license.product_title,
    variation_id: license.variation_id,
    variation_title: license.variation_title,
    site: site.address,
    activation_limit: license.activation_limit,
    expires_at: license.expires_at?.toISOString() ?? null,
    grace_period_days: (await readLicensingRules(db)).grace_period_days,
    issued_at: now.toISOString(),
    replace_by: new Date(now.getTime() + validDays * DAY_MS).toISOString(),
  };
  const details = { site: terms.site, replace_by: terms.replace_by };
  await change.audit('license.offline_file_issued', `license:${license.id}`, details);
  return {
    file_name: `${site.address.replace(/[^\w.-]+/g, '-').slice(0, 100)}-${product_id}.lic`,
    contents: writeFile(await loadWholeKeyring(db), terms),
    terms,
  };
}
