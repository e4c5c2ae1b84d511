import type { Updateable } from 'kysely';
import type { Change } from '../../../platform/context.ts';
import { sha256 } from '../../../platform/crypto.ts';
import type { Tables } from '../../../platform/database/tables.ts';
import { Refusal } from '../../../platform/errors.ts';
import { markCachesStale } from '../../../platform/revision.ts';
import { lockProduct } from '../../catalog/index.ts';
import { updateLicenseSettings } from '../products/license-settings.ts';
import { type History, isPublished, newestFirst, readHistory } from './history.ts';
import { requireRelease, selectReleases } from './releases.ts';
import type { Release } from './tables.ts';
import { compareVersions } from './versions.ts';
import { type ReleaseView, releasePresenter } from './view.ts';

type Columns = Updateable<Tables['gh_releases']>;

export interface ReleaseName {
  productId: number;
  version: string;
}

export type Audience = Partial<Pick<Release, 'channel' | 'rollout_percent'>>;
export type ReleaseEdit = Audience & Pick<Columns, 'requires_php' | 'requires_wp' | 'tested_wp' | 'changelog'>;

const write = ({ db }: Change, id: number, columns: Columns) =>
  db.updateTable('gh_releases').set(columns).where('id', '=', id).execute();

const isLive = (release: Release) => release.published_at !== null && release.withdrawn_at === null;
const isLiveStable = (release: Release) => isLive(release) && release.channel === 'stable';

/**
 * Writes down what the version in the settings implies, so that it still holds once that version has moved on.
 * The caller holds the product's lock.
 */
export async function settleHistory(change: Change, productId: number): Promise<History> {
  const history = await readHistory(change.db, productId);
  const current = history.settings.version;
  for (const release of history.releases) {
    let implied: Columns;
    if (release.withdrawn_at) continue;
    if (release.version === current && !isLiveStable(release))
      implied = { channel: 'stable', published_at: change.now };
    else if (isLive(release) && !isPublished(release, current)) implied = { published_at: null };
    else continue;
    await write(change, release.id, implied);
    await markCachesStale(change.db);
    Object.assign(release, implied);
  }
  return history;
}

async function lockRelease(change: Change, { productId, version }: ReleaseName) {
  await lockProduct(change.db, productId);
  const history = await settleHistory(change, productId);
  return { history, release: await requireRelease(change.db, productId, version) };
}

async function show({ db }: Change, { product_id, version }: Release): Promise<ReleaseView> {
  return releasePresenter(await readHistory(db, product_id))(await requireRelease(db, product_id, version));
}

async function followNewestStable(change: Change, productId: number): Promise<void> {
  const releases = await selectReleases(change.db, productId).execute();
  const [newest] = releases.filter(isLiveStable).sort(newestFirst);
  await updateLicenseSettings(change, productId, { version: newest?.version ?? '' });
}

export async function announce(change: Change, event: string, release: ReleaseView): Promise<ReleaseView> {
  const { product_id, version, channel, rollout_percent } = release;
  await change.audit(event, `product:${product_id}`, { version, channel, rollout_percent });
  await change.publish(event, { release });
  return release;
}

async function save(change: Change, release: Release, columns: Columns, event: string): Promise<ReleaseView> {
  const stored: Columns = release;
  const changed = Object.entries(columns).filter(
    ([name, value]) => value !== undefined && value !== stored[name as keyof Columns],
  );
  if (changed.length === 0) return show(change, release);

  await write(change, release.id, Object.fromEntries(changed));
  await markCachesStale(change.db);
  const saved = await requireRelease(change.db, release.product_id, release.version);
  if (isLiveStable(saved) !== isLiveStable(release)) await followNewestStable(change, release.product_id);

  return announce(change, event, await show(change, saved));
}

export async function editRelease(change: Change, name: ReleaseName, edit: ReleaseEdit): Promise<ReleaseView> {
  const { history, release } = await lockRelease(change, name);
  const settings_changelog_sha256 = edit.changelog === undefined ? undefined : sha256(history.settings.changelog);
  return save(change, release, { ...edit, settings_changelog_sha256 }, 'release.changed');
}

/** Also brings back a release that was withdrawn. */
export async function publishRelease(change: Change, name: ReleaseName, audience: Audience): Promise<ReleaseView> {
  const { release } = await lockRelease(change, name);
  if (isLive(release)) return save(change, release, audience, 'release.changed');
  return save(change, release, { ...audience, published_at: change.now, withdrawn_at: null }, 'release.published');
}

export const promoteRelease = (change: Change, name: ReleaseName) =>
  publishRelease(change, name, { channel: 'stable', rollout_percent: 100 });

export async function withdrawRelease(change: Change, name: ReleaseName): Promise<ReleaseView> {
  const { release } = await lockRelease(change, name);
  return save(change, release, { withdrawn_at: release.withdrawn_at ?? change.now }, 'release.withdrawn');
}

/** Makes this release the current one for every site, and withdraws those after it, up to the one that was. */
export async function rollBackTo(change: Change, name: ReleaseName): Promise<ReleaseView> {
  const { history, release } = await lockRelease(change, name);
  const current = history.settings.version;
  if (current !== '' && compareVersions(release.version, current) > 0) {
    const message = `Version ${release.version} is newer than the current ${current}. Promote it instead.`;
    throw new Refusal(409, 'release_not_earlier', message);
  }
  await promoteRelease(change, name);
  for (const later of history.releases.filter(isLive).sort(newestFirst).reverse()) {
    if (compareVersions(later.version, release.version) > 0 && compareVersions(later.version, current) <= 0) {
      await save(change, later, { withdrawn_at: change.now }, 'release.withdrawn');
    }
  }
  await followNewestStable(change, name.productId);
  return show(change, release);
}
