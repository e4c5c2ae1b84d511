import type { Change } from '../../../platform/context.ts';
import { sha256 } from '../../../platform/crypto.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { invalidField, Refusal } from '../../../platform/errors.ts';
import type { FileStore } from '../../../platform/file-store.ts';
import type { UploadedFile } from '../../../platform/http/upload.ts';
import { markCachesStale } from '../../../platform/revision.ts';
import { lockProduct, type Product, requireProduct } from '../../catalog/index.ts';
import { announce, publishRelease, settleHistory } from './change-release.ts';
import { findChangelog } from './changelog.ts';
import { type History, isPublished, readHistory } from './history.ts';
import { digestOfContents, type ZipEntry } from './read-zip.ts';
import { requireRelease } from './releases.ts';
import type { Channel, Release } from './tables.ts';
import { compareVersions, isPrerelease } from './versions.ts';
import { type ReleaseView, releasePresenter } from './view.ts';
import { describeWordPressPackage, type PackageFacts } from './wordpress-package.ts';

export interface NewRelease {
  productId: number;
  file: UploadedFile;
  entries: ZipEntry[];
  /** Needed when the product is not for WordPress. Otherwise it is checked against the ZIP. */
  version: string | undefined;
  publish: boolean;
  /** By default, beta for a version like 2.0-rc1, and otherwise stable. */
  channel?: Channel;
  rolloutPercent?: number;
}

function describePlainPackage(version: string | undefined): PackageFacts {
  if (!version) throw invalidField('version', 'is required when the product is not a WordPress plugin or theme');
  return { version, main_file: null, requires_wp: '', requires_php: '', tested_wp: '' };
}

function isSameBuild(release: Release, { file, entries }: NewRelease): boolean {
  if (release.sha256 === file.sha256) return true;
  return release.contents_sha256 !== '' && release.contents_sha256 === digestOfContents(entries);
}

function examine(product: Product, { settings, releases }: History, input: NewRelease) {
  const current = releases.find(({ version, withdrawn_at }) => version === settings.version && !withdrawn_at);
  const facts = settings.is_wp
    ? describeWordPressPackage(input.entries, product.slug, current?.main_file ?? null)
    : describePlainPackage(input.version);
  const { version } = facts;
  if (input.version && input.version !== version)
    throw invalidField('version', `differs from the ZIP's, which is ${version}`);

  const existing = releases.find((release) => release.version === version);
  if (existing && !isSameBuild(existing, input)) {
    const message = `Version ${version} was already uploaded with other contents. Sites that have it would not update again, so raise the version.`;
    throw new Refusal(409, 'release_exists', message);
  }
  // A repeat must not undo what the seller has decided since.
  const isDecided = existing && (existing.withdrawn_at !== null || isPublished(existing, settings.version));
  const publishes = input.publish && !isDecided;
  if (publishes && current && compareVersions(version, current.version) <= 0) {
    const cause = `has version ${version}, so WordPress would not offer it as an update to the published ${current.version}`;
    throw invalidField('file', `${cause}; add ?publish=false to keep it without publishing it`);
  }
  return { facts, existing, publishes };
}

/** False when the same build is already stored, in other bytes. A repeat restores a file that was lost. */
async function storeFile(files: FileStore, file: UploadedFile, existing: Release | undefined): Promise<boolean> {
  const stored = existing && existing.sha256 !== file.sha256 ? await files.open(existing.sha256) : undefined;
  stored?.destroy();
  if (!stored) await files.put(file.sha256, file.path);
  return !stored;
}

const fileColumns = ({ sha256, md5, sizeBytes }: UploadedFile) => ({ sha256, md5, size_bytes: sizeBytes });

async function replaceFile(db: Db, release: Release, file: UploadedFile): Promise<void> {
  await db.updateTable('gh_releases').set(fileColumns(file)).where('id', '=', release.id).execute();
}

export async function addRelease(
  change: Change,
  files: FileStore,
  input: NewRelease,
): Promise<ReleaseView & { warnings: string[] }> {
  const { db, now } = change;
  const { productId, file, entries } = input;

  // Storing can take minutes, and sales wait for the product's lock. So it comes first, and the checks run twice.
  const unlocked = examine(await requireProduct(db, productId), await readHistory(db, productId), input);
  const isStored = await storeFile(files, file, unlocked.existing);
  const product = await lockProduct(db, productId);
  const history = await settleHistory(change, productId);
  const { facts, existing, publishes } = examine(product, history, input);

  const { version } = facts;
  const changelog = findChangelog(entries, version);
  const audience = { channel: input.channel, rollout_percent: input.rolloutPercent };
  if (!existing) {
    const row = {
      ...facts,
      ...fileColumns(file),
      ...audience,
      product_id: productId,
      contents_sha256: digestOfContents(entries),
      changelog: changelog.html,
      settings_changelog_sha256: sha256(history.settings.changelog),
      channel: input.channel ?? (isPrerelease(version) ? 'beta' : 'stable'),
      created_at: now,
    };
    await db.insertInto('gh_releases').values(row).execute();
    await change.audit('release.uploaded', `product:${productId}`, { version, sha256: file.sha256 });
  } else if (isStored) {
    await replaceFile(db, existing, file);
  }
  await markCachesStale(db);
  if (publishes) await publishRelease(change, { productId, version }, audience);

  const view = releasePresenter(await readHistory(db, productId))(await requireRelease(db, productId, version));
  // Its version was saved first, so the upload alone has published it.
  if (publishes && version === history.settings.version) await announce(change, 'release.published', view);
  const licensingOff = history.settings.enabled
    ? []
    : ['Licensing is off for this product, so no site is offered it yet.'];
  return { ...view, warnings: [...changelog.warnings, ...licensingOff] };
}
