import type { Db } from '../../../platform/database/tables.ts';
import { notFound } from '../../../platform/errors.ts';
import type { Release } from './tables.ts';

const COLUMNS = [
  'id',
  'product_id',
  'version',
  'sha256',
  'md5',
  'size_bytes',
  'contents_sha256',
  'main_file',
  'requires_wp',
  'requires_php',
  'tested_wp',
  'settings_changelog_sha256',
  'channel',
  'rollout_percent',
  'published_at',
  'withdrawn_at',
  'created_at',
] as const;

/** Without their changelogs, which are long. */
export const selectReleases = (db: Db, productId: number) =>
  db.selectFrom('gh_releases').select(COLUMNS).where('product_id', '=', productId);

export function findRelease(db: Db, productId: number, version: string): Promise<Release | undefined> {
  return selectReleases(db, productId).where('version', '=', version).executeTakeFirst();
}

export async function requireRelease(db: Db, productId: number, version: string): Promise<Release> {
  const release = await findRelease(db, productId, version);
  if (!release) throw notFound(`Release ${version} of product ${productId}`);
  return release;
}

export async function readChangelogs(db: Db, releaseIds: number[]): Promise<Map<number | undefined, string>> {
  if (releaseIds.length === 0) return new Map();
  const rows = await db.selectFrom('gh_releases').select(['id', 'changelog']).where('id', 'in', releaseIds).execute();
  return new Map(rows.map(({ id, changelog }) => [id, changelog ?? '']));
}

export const releaseFileName = (slug: string, { version }: Release) => `${slug}-${version}.zip`;
