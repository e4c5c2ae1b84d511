import type { Context } from '../../../platform/context.ts';
import type { Product } from '../../catalog/index.ts';
import type { Caller } from '../calls/index.ts';
import { type Credentials, findLicenseByCredentials } from '../licenses/queries.ts';
import { currentStanding, type Standing } from '../licenses/standing.ts';
import type { LicenseSettings } from '../products/license-settings.ts';
import { chooseRelease, recipientOf } from '../releases/rollout.ts';
import type { Versions } from '../sites/activations.ts';
import { type DownloadTokens, keyFingerprintOf } from './download-tokens.ts';
import { findOffering, type Offering } from './offering.ts';

export interface UpdateOffer {
  product: Product;
  settings: LicenseSettings;
  /** The site's own version, when there is no release that it qualifies for. */
  version: string;
  /** What the site would be offered if it did not ask for betas. */
  stableVersion: string;
  changelog: string;
  releaseId: number | undefined;
  packageSha256: string;
  releasedAt: Date;
  requiresWp: string;
  requiresPhp: string;
  testedWp: string;
  standing: Standing;
  /** Only a valid licence gets one, and only with a version that the site qualifies for. */
  packageToken: string | undefined;
}

export type OfferResult = { refused: 'unknown_product' | 'no_settings' | 'not_enabled' } | UpdateOffer;

export interface UpdateRequest extends Pick<Caller, 'license' | 'standing' | 'site' | 'now'> {
  versions: Partial<Versions>;
  wantsBeta: boolean;
}

/** Anyone may learn the latest version, so that unlicensed sites see what they are missing. */
export function makeOffer(offering: Offering | undefined, tokens: DownloadTokens, request: UpdateRequest): OfferResult {
  if (!offering) return { refused: 'unknown_product' };
  const { product, settings, candidates } = offering;
  if (!settings) return { refused: 'no_settings' };
  if (!settings.enabled) return { refused: 'not_enabled' };

  const { license, now, site, versions, wantsBeta } = request;
  const standing = license?.product_id === product.id ? request.standing : 'invalid';
  const recipient = recipientOf(site, versions, wantsBeta);
  const chosen = chooseRelease(candidates, recipient);
  const stable = chosen?.isBeta ? chooseRelease(candidates, { ...recipient, wantsBeta: false }) : chosen;
  // A site that can run none is still told what the nearest one needs.
  const described = chosen ?? candidates.findLast(({ isBeta }) => !isBeta);
  const installed = versions.product_version ?? '';

  let packageToken: string | undefined;
  if (license && chosen && standing === 'valid') {
    const holder = { license: license.id, product: product.id, keyFingerprint: keyFingerprintOf(license) };
    packageToken = tokens.package.sign({ ...holder, release: chosen.release?.id ?? 0, recipient }, now);
  }
  return {
    product,
    settings,
    version: chosen?.version ?? installed,
    stableVersion: stable?.version ?? installed,
    changelog: described?.changelog ?? settings.changelog,
    releaseId: chosen?.release?.id,
    packageSha256: chosen?.release?.sha256 ?? '',
    releasedAt: described?.release?.created_at ?? settings.updated_at,
    requiresWp: described?.requiresWp ?? '',
    requiresPhp: described?.requiresPhp ?? '',
    testedWp: described?.release?.tested_wp ?? '',
    standing,
    packageToken,
  };
}

/** The stable release, as it is offered to a licence's holder whose site is unknown. */
export async function offerUpdate(
  context: Context,
  tokens: DownloadTokens,
  request: Credentials & { productId: number },
): Promise<OfferResult> {
  const { db, now } = context;
  const license = await findLicenseByCredentials(db, request);
  const standing = license ? await currentStanding(context, license) : 'invalid';
  const offering = await findOffering(db, request.productId);
  return makeOffer(offering, tokens, { license, standing, now, site: undefined, versions: {}, wantsBeta: false });
}
