import type { Change } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { invalidField, Refusal } from '../../../platform/errors.ts';
import { bundlesHolding, classifyUnmapped, isBundle, lockProduct, type Product } from '../../catalog/index.ts';
import { settleHistory } from '../releases/change-release.ts';
import { findRelease } from '../releases/releases.ts';
import { compareVersions } from '../releases/versions.ts';
import { scheduleWaitingLicenses } from './issue-waiting-licenses.ts';
import { writeKeyPool } from './key-pool.ts';
import {
  DEFAULT_SETTINGS,
  findLicenseSettings,
  type LicenseSettings,
  updateLicenseSettings,
  type VariationTerms,
} from './license-settings.ts';
import { variationTerms } from './terms.ts';

type VariationChange = Partial<VariationTerms> & Pick<VariationTerms, 'variation_id'>;

/** Fields and variations that are left out keep their values. */
export interface SettingsChange {
  settings: Partial<Omit<LicenseSettings, 'variations'>>;
  variations: VariationChange[];
  keyPool?: string[];
  /** The release that the caller believes sites will download. */
  releaseId?: string;
}

function mergeVariations(product: Product, previous: LicenseSettings, changes: VariationChange[]): VariationTerms[] {
  const known = product.variations.map(({ id }) => id);
  const ids = changes.map(({ variation_id }) => variation_id);
  const changed = changes.map(({ variation_id, activation_limit, validity }, index) => {
    const field = `variations.${index}.variation_id`;
    if (!known.includes(variation_id))
      throw invalidField(field, `must be a variation of this product: ${known.join(', ')}`);
    if (ids.indexOf(variation_id) !== index) throw invalidField(field, 'is listed twice');
    const saved = previous.variations.find((terms) => terms.variation_id === variation_id);
    return {
      variation_id,
      activation_limit: activation_limit ?? saved?.activation_limit ?? 0,
      validity: validity ?? variationTerms(previous, variation_id).validity,
    };
  });
  return [...previous.variations.filter(({ variation_id }) => !ids.includes(variation_id)), ...changed];
}

async function warningsFor(
  db: Db,
  productId: number,
  previous: LicenseSettings,
  { settings, releaseId }: SettingsChange,
) {
  const version = settings.version ?? previous.version;
  const [release, previousRelease] = [
    await findRelease(db, productId, version),
    await findRelease(db, productId, previous.version),
  ];
  const warnings: string[] = [];
  if (settings.enabled && !release) {
    warnings.push(
      `Version ${version} has no file, so sites cannot download it. Upload it with POST /v1/products/${productId}/releases.`,
    );
  }
  if (release?.withdrawn_at) {
    const route = `POST /v1/products/${productId}/releases/${version}/publish`;
    warnings.push(`Version ${version} was withdrawn, so sites are not offered it. Bring it back with ${route}.`);
  }
  if (previousRelease && version && compareVersions(version, previous.version) < 0) {
    warnings.push(`Sites are now offered ${version} in place of the newer ${previous.version}.`);
  }
  // Serving one version's file under another's number would have sites install it again and again.
  if (releaseId && ![release, previousRelease].some((known) => String(known?.id) === releaseId)) {
    warnings.push(`global_update_file was not used: sites download the release whose version is ${version}.`);
  }
  return warnings;
}

export const BUNDLE_REFUSAL = 'bundle_product';

function refuseBundle(product: Product): void {
  if (!isBundle(product)) return;
  const message =
    "License settings cannot be saved for bundle products. Licenses are generated according to bundle items' license settings.";
  throw new Refusal(422, BUNDLE_REFUSAL, message);
}

/** Returns warnings about anything that was saved but is unlikely to be meant. */
export async function saveLicenseSettings(change: Change, productId: number, input: SettingsChange): Promise<string[]> {
  const { db } = change;
  const { settings, keyPool } = input;
  const product = await lockProduct(db, productId);
  refuseBundle(product);
  const previous = (await findLicenseSettings(db, productId)) ?? DEFAULT_SETTINGS;

  await updateLicenseSettings(change, productId, {
    ...settings,
    variations: mergeVariations(product, previous, input.variations),
  });
  if (settings.enabled) await classifyUnmapped(change, product, 'PLG');
  await settleHistory(change, productId);
  if (keyPool) await writeKeyPool(db, productId, keyPool);
  for (const id of settings.enabled ? [productId, ...(await bundlesHolding(db, productId))] : []) {
    await scheduleWaitingLicenses(change, id);
  }
  await change.audit('license_settings.saved', `product:${productId}`, {
    enabled: settings.enabled,
    version: settings.version,
  });
  return warningsFor(db, productId, previous, input);
}
