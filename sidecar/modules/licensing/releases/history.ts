import type { Db } from '../../../platform/database/tables.ts';
import { DEFAULT_SETTINGS, findLicenseSettings, type LicenseSettings } from '../products/license-settings.ts';
import { selectReleases } from './releases.ts';
import { type Candidate, covers, rolloutSalt } from './rollout.ts';
import type { Channel, Release } from './tables.ts';
import { compareVersions, higherVersion, platformLevel } from './versions.ts';

/**
 * A product's releases. The version in its settings is the current one: the newest on the stable channel. Saving
 * another there publishes that release, and holds back the stable ones above it.
 */
export interface History {
  settings: LicenseSettings;
  releases: Release[];
}

export async function readHistory(db: Db, productId: number): Promise<History> {
  const settings = (await findLicenseSettings(db, productId)) ?? DEFAULT_SETTINGS;
  return { settings, releases: await selectReleases(db, productId).execute() };
}

export const newestFirst = (a: { version: string }, b: { version: string }) => compareVersions(b.version, a.version);

export const channelOf = (release: Release, current: string): Channel =>
  release.version === current ? 'stable' : release.channel;

export function isPublished(release: Release, current: string): boolean {
  if (release.withdrawn_at) return false;
  if (release.version === current) return true;
  if (!release.published_at) return false;
  return release.channel === 'beta' || (current !== '' && compareVersions(release.version, current) < 0);
}

function candidateFor(settings: LicenseSettings, release: Release | undefined): Candidate {
  const version = release?.version ?? settings.version;
  // The settings describe the current version, so an earlier release that states its needs is taken at its word.
  const isEarlier = compareVersions(version, settings.version) < 0;
  const required = (setting: string, own = '') => (isEarlier && own ? own : higherVersion(setting, own));
  const requiresPhp = required(settings.required_php, release?.requires_php);
  const requiresWp = required(settings.required_wp, release?.requires_wp);
  return {
    release,
    version,
    isBeta: release !== undefined && channelOf(release, settings.version) === 'beta',
    percent: release?.rollout_percent ?? 100,
    salt: rolloutSalt(release?.product_id ?? 0, version),
    requiresPhp,
    requiresWp,
    php: platformLevel(requiresPhp),
    wp: platformLevel(requiresWp),
  };
}

/** Newest first, without those that no site would get. The current version counts even before it has a file. */
export function candidatesOf({ settings, releases }: History): Candidate[] {
  const published: Array<Release | undefined> = releases.filter((release) => isPublished(release, settings.version));
  if (settings.version && !releases.some(({ version }) => version === settings.version)) published.push(undefined);

  const reachable: Candidate[] = [];
  for (const candidate of published.map((release) => candidateFor(settings, release)).sort(newestFirst)) {
    if (!reachable.some((newer) => covers(newer, candidate))) reachable.push(candidate);
  }
  return reachable;
}
