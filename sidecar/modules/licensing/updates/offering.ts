import { sha256 } from '../../../platform/crypto.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { findProduct, type Product } from '../../catalog/index.ts';
import { findLicenseSettings, type LicenseSettings } from '../products/license-settings.ts';
import { candidatesOf } from '../releases/history.ts';
import { readChangelogs, selectReleases } from '../releases/releases.ts';
import type { Candidate } from '../releases/rollout.ts';

/** All that licence calls need to know of a product. Sidecars keep it in memory until caches are marked stale. */
export interface Offering {
  product: Product;
  settings: (LicenseSettings & { updated_at: Date }) | undefined;
  /** Newest first. */
  candidates: Array<Candidate & { changelog: string }>;
}

/** The current version has two changelogs, its own and the one in the settings. The one written last is shown. */
function changelogOf({ release, version }: Candidate, own: string | undefined, settings: LicenseSettings): string {
  const isOverwritten =
    version === settings.version && release?.settings_changelog_sha256 !== sha256(settings.changelog);
  return (isOverwritten && settings.changelog) || own || settings.changelog;
}

export async function findOffering(db: Db, productId: number): Promise<Offering | undefined> {
  const product = await findProduct(db, productId);
  if (!product) return undefined;
  const settings = await findLicenseSettings(db, productId);
  if (!settings) return { product, settings, candidates: [] };

  const reachable = candidatesOf({ settings, releases: await selectReleases(db, productId).execute() });
  const changelogs = await readChangelogs(
    db,
    reachable.flatMap(({ release }) => release?.id ?? []),
  );
  const candidates = reachable.map((candidate) => ({
    ...candidate,
    changelog: changelogOf(candidate, changelogs.get(candidate.release?.id), settings),
  }));
  return { product, settings, candidates };
}
