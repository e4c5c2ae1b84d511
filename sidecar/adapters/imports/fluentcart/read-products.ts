import { resolve, sep } from 'node:path';
import type { ImportedProduct } from '../../../modules/licensing/index.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { quoted } from '../row-errors.ts';
import { objectOf, readLicensing } from './license-settings.ts';
import { idOf, type Row, rowsWhere, selectFrom, textOf } from './tables.ts';

const SETTINGS = 'license_settings';
const CHANGELOG = '_fluent_sl_changelog';

function parseSettings(meta: Row | undefined): Row | undefined {
  try {
    return objectOf(JSON.parse(textOf(meta?.meta_value)));
  } catch {
    return undefined;
  }
}

/** Those that have licences, or would issue them. */
export async function licensedProductIds(db: Db): Promise<number[]> {
  const sold = await selectFrom(db, 'wp_fct_licenses').select('product_id').distinct().execute();
  const settings = await rowsWhere(db, 'wp_fct_product_meta', 'meta_key', [SETTINGS]);
  const enabled = settings.filter((meta) => parseSettings(meta)?.enabled === 'yes');
  const ids = [...sold.map((row) => row.product_id), ...enabled.map((meta) => meta.object_id)];
  return [...new Set(ids.flatMap((id) => idOf(id) ?? []))].sort((a, b) => a - b);
}

function locateUpdate(chosen: unknown, downloads: Row[], filesDir: string | undefined): ImportedProduct['updateFile'] {
  const id = textOf(chosen) || textOf(objectOf(chosen).id);
  const named = downloads.find((row) => id !== '' && [textOf(row.id), row.download_identifier].includes(id));
  const download = named ?? (downloads.length === 1 ? downloads[0] : undefined);
  if (!download) return { problem: 'FluentCart names no update file.' };

  const [driver, name] = [textOf(download.driver) || 'local', textOf(download.file_path) || textOf(download.file_name)];
  if (driver !== 'local') return { problem: `The update file ${quoted(name)} is kept on ${quoted(driver)}.` };
  if (!filesDir) return { problem: "FluentCart's files were not found: name their folder with --files." };
  const path = resolve(filesDir, `./${name}`);
  return path.startsWith(resolve(filesDir) + sep)
    ? { path }
    : { problem: `The update file ${quoted(name)} is outside FluentCart's folder.` };
}

/** Undefined when its post has been deleted. */
export async function readProduct(
  db: Db,
  id: number,
  filesDir: string | undefined,
  warn: (message: string) => void,
): Promise<ImportedProduct | undefined> {
  const [post] = await rowsWhere(db, 'wp_posts', 'ID', [id]);
  if (!post) return undefined;
  const metas = await rowsWhere(db, 'wp_fct_product_meta', 'object_id', [id]);
  const meta = (key: string) => metas.find((row) => row.meta_key === key);
  const variations = await rowsWhere(db, 'wp_fct_product_variations', 'post_id', [id]);
  const downloads = await rowsWhere(db, 'wp_fct_product_downloads', 'post_id', [id]);
  const settings = parseSettings(meta(SETTINGS));
  if (!settings) warn('It has no licence settings that can be read, so its sites are offered no updates.');

  return {
    id,
    title: textOf(post.post_title),
    slug: textOf(post.post_name).replace(/__trashed$/, '') || `product-${id}`,
    description: (textOf(post.post_content) || textOf(post.post_excerpt)).slice(0, 100_000).trim(),
    variations: variations
      .sort((a, b) => Number(a.serial_index ?? 0) - Number(b.serial_index ?? 0))
      .map((row) => ({ id: Number(row.id), title: textOf(row.variation_title) })),
    licensing: settings && readLicensing(settings, textOf(meta(CHANGELOG)?.meta_value), warn),
    updateFile: locateUpdate(settings?.global_update_file, downloads, filesDir),
  };
}
