import type { Change } from '../../../platform/context.ts';
import { randomHex } from '../../../platform/crypto.ts';
import { insertedId, keepExistingId } from '../../../platform/database/insert.ts';
import { lockLicenseByKey, type NamedLicense } from '../licenses/queries.ts';
import { standingOf } from '../licenses/standing.ts';
import { readLicensingRules } from '../rules.ts';
import { type Activation, countActivations, findActivation, recordSeatChange, type Versions } from './activations.ts';
import type { SiteAddress } from './site-address.ts';
import { isStagingSite } from './staging.ts';

const STAGING_SITES_PER_SEAT = 3;

export interface SiteRequest {
  key: string;
  productId: number;
  site: SiteAddress;
  /** Overrules the staging patterns. */
  isStaging?: boolean;
}

type Refused = 'unknown_key' | 'other_product' | 'disabled' | 'expired' | 'no_seat' | 'no_staging_seat';
export type ActivationResult = { refused: Refused } | { license: NamedLicense; activation: Activation };

function saveSite({ db, now }: Change, address: string): Promise<number> {
  return insertedId(
    db.insertInto('gh_sites').values({ address, created_at: now }).onDuplicateKeyUpdate(keepExistingId),
  );
}

async function hasRoom({ db }: Change, license: NamedLicense, isLocal: boolean, stagingLimit: number) {
  const seats = license.activation_limit;
  if (seats === 0) return true;
  const limit = isLocal ? Math.max(stagingLimit, seats * STAGING_SITES_PER_SEAT) : seats;
  return (await countActivations(db, license.id, isLocal)) < limit;
}

/** The licence's row lock makes simultaneous activations take turns. A site that is already active keeps its seat. */
export async function activateSite(
  change: Change,
  request: SiteRequest,
  versions: Partial<Versions> = {},
): Promise<ActivationResult> {
  const { db, now } = change;
  const license = await lockLicenseByKey(db, request.key);
  if (!license) return { refused: 'unknown_key' };
  if (license.product_id !== request.productId) return { refused: 'other_product' };
  const options = await readLicensingRules(db);
  const standing = standingOf(license, now, options.grace_period_days);
  if (standing !== 'valid') return { refused: standing === 'expired' ? 'expired' : 'disabled' };

  const { address } = request.site;
  const existing = await findActivation(db, license.id, address);
  if (existing) {
    const reported = Object.fromEntries(Object.entries(versions).filter(([, version]) => version !== ''));
    await db
      .updateTable('gh_activations')
      .set({ ...reported, last_seen_at: now })
      .where('id', '=', existing.id)
      .execute();
    return { license, activation: existing };
  }

  const isLocal = request.isStaging ?? isStagingSite(request.site, options);
  if (!(await hasRoom(change, license, isLocal, options.staging_site_limit))) {
    return { refused: isLocal ? 'no_staging_seat' : 'no_seat' };
  }
  const row = {
    license_id: license.id,
    site_id: await saveSite(change, address),
    activation_hash: randomHex(16),
    is_local: Number(isLocal),
    server_version: '',
    platform_version: '',
    product_version: '',
    ...versions,
    last_seen_at: now,
    created_at: now,
  };
  const activation = {
    ...row,
    address,
    id: await insertedId(db.insertInto('gh_activations').values(row)),
  };
  return { license: await recordSeatChange(change, 'license.site_activated', license, activation), activation };
}
