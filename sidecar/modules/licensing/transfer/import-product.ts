import { isDeepStrictEqual } from 'node:util';
import type { Change } from '../../../platform/context.ts';
import { Refusal } from '../../../platform/errors.ts';
import type { FileStore } from '../../../platform/file-store.ts';
import { validate } from '../../../platform/validate.ts';
import { findProduct, lockProduct, type Product, productInput, saveProduct } from '../../catalog/index.ts';
import {
  DEFAULT_SETTINGS,
  findLicenseSettings,
  type LicenseSettings,
  updateLicenseSettings,
  type VariationTerms,
} from '../products/license-settings.ts';
import { saveLicenseSettings } from '../products/save-settings.ts';
import { addRelease } from '../releases/add-release.ts';
import { findRelease, selectReleases } from '../releases/releases.ts';
import { IMPORT_ACTOR, type ImportRun } from './import-row.ts';
import { readUpdateFile, type UpdateFile } from './update-file.ts';

type Details = Pick<Product, 'title' | 'description'>;
type Settings = Partial<Omit<LicenseSettings, 'variations'>>;

export interface ImportedProduct extends Details, Pick<Product, 'id' | 'slug' | 'variations'> {
  licensing?: { settings: Settings; terms: VariationTerms[]; keyPool: string[] };
  /** Where the update's ZIP is on this machine, or why it is not. */
  updateFile: { path: string } | { problem: string };
}

/** What was last taken from the other system. */
interface Imported {
  details?: Details;
  variations?: Product['variations'];
  settings?: Settings;
  terms?: VariationTerms[];
  /** The version that the source's settings gave, where `settings` has the one that its file turned out to be. */
  statedVersion?: string;
  sha256?: string;
}

type Source = ImportedProduct & { update: UpdateFile | { problem: string } };

/** The given fields that differ from what is stored, unless they were changed here since they were imported. */
function changedFields<Fields extends object>(imported: Partial<Fields>, given: Partial<Fields>, stored: Fields) {
  const follows = (field: keyof Fields) => stored[field] === imported[field] && stored[field] !== given[field];
  return Object.fromEntries(
    Object.entries(given).filter(([field]) => follows(field as keyof Fields)),
  ) as Partial<Fields>;
}

/** The same rule for the items of a list. None is ever removed. */
function mergeItems<Item>(imported: Item[], given: Item[], stored: Item[], idOf: (item: Item) => number): Item[] {
  const merged = new Map(stored.map((item) => [idOf(item), item]));
  for (const item of given) {
    const before = imported.find((other) => idOf(other) === idOf(item));
    if (isDeepStrictEqual(merged.get(idOf(item)), before)) merged.set(idOf(item), item);
  }
  return [...merged.values()];
}

async function saveDetails(change: Change, source: Source, imported: Imported): Promise<Product> {
  const { id, title, description, variations, update } = source;
  const folder = 'folder' in update && productInput.shape.slug.safeParse(update.folder).data;
  if (!(await findProduct(change.db, id))) {
    // A PLG product whose licensing is off would keep every new order waiting for a key.
    const productClass = source.licensing?.settings.enabled ? 'PLG' : 'ORD';
    const fields = { title, description, variations, slug: folder || source.slug, class: productClass };
    return saveProduct(change, id, validate(productInput, fields, 'product'));
  }
  const stored = await lockProduct(change.db, id);
  const hasRelease = await selectReleases(change.db, id).limit(1).executeTakeFirst();
  const merged = {
    ...stored,
    ...changedFields<Details>(imported.details ?? { description: '' }, { title, description }, stored),
    slug: (!hasRelease && folder) || stored.slug,
    variations: mergeItems(imported.variations ?? [], variations, stored.variations, (variation) => variation.id),
  };
  if (isDeepStrictEqual(merged, stored)) return stored;
  const { id: _id, ...fields } = merged;
  return saveProduct(change, id, fields);
}

async function storeUpdate(change: Change, files: FileStore, { id, update }: Source, version: string | undefined) {
  if ('problem' in update) return update;
  try {
    const release = await addRelease(change, files, { ...update, productId: id, version, publish: false });
    return { version: release.version, sha256: update.file.sha256 };
  } catch (error) {
    if (error instanceof Refusal) return { problem: `The update file was refused: ${error.message}` };
    throw error;
  }
}

async function saveLicensing(change: Change, files: FileStore, source: Source, product: Product, imported: Imported) {
  const { id, licensing, update } = source;
  if (!licensing) return { taken: {}, warnings: [] as string[] };
  const stored = (await findLicenseSettings(change.db, id)) ?? DEFAULT_SETTINGS;
  const base = { ...DEFAULT_SETTINGS, ...imported.settings };
  const statedVersion = licensing.settings.version;

  // Whether it is for WordPress decides how its file is read.
  const { is_wp = stored.is_wp } = changedFields(base, licensing.settings, stored);
  if (is_wp !== stored.is_wp) await updateLicenseSettings(change, id, { is_wp });
  const isFileKnown = 'file' in update && update.file.sha256 === imported.sha256;
  const file = isFileKnown ? undefined : await storeUpdate(change, files, source, is_wp ? undefined : statedVersion);
  const release = file && 'version' in file ? file : undefined;
  const isSameOffer = isFileKnown || statedVersion === imported.statedVersion;
  const given = {
    ...licensing.settings,
    version: release?.version ?? (isSameOffer ? base.version : (statedVersion ?? '')),
  };

  const settings = changedFields<Settings>(base, given, stored);
  const terms = licensing.terms.filter(({ variation_id }) => product.variations.some(({ id }) => id === variation_id));
  const merged = mergeItems(imported.terms ?? [], terms, stored.variations, ({ variation_id }) => variation_id);
  const variations = terms.filter(
    (given) => merged.includes(given) && !stored.variations.some((old) => isDeepStrictEqual(old, given)),
  );
  const isFirst = stored === DEFAULT_SETTINGS;
  if (isFirst || Object.keys(settings).length + variations.length > 0) {
    await saveLicenseSettings(change, id, { settings, variations, keyPool: isFirst ? licensing.keyPool : undefined });
  }

  const { enabled, version } = { ...stored, ...settings };
  const warnings: string[] = [];
  if (release && statedVersion && release.version !== statedVersion) {
    warnings.push(
      `The settings say version ${statedVersion}, but the file is ${release.version}. Sites are offered ${version}.`,
    );
  }
  if (enabled && !(await findRelease(change.db, id, version))) {
    const cause = file && 'problem' in file ? `${file.problem} ` : '';
    warnings.push(
      `${cause}Sites cannot download updates until you upload the ZIP with POST /v1/products/${id}/releases.`,
    );
  } else if (file && 'problem' in file && 'file' in update) {
    warnings.push(file.problem);
  }
  return { taken: { settings: given, terms, statedVersion, sha256: release?.sha256 ?? imported.sha256 }, warnings };
}

async function saveImported(change: Change, files: FileStore, source: Source) {
  const { id, title, description, variations } = source;
  const { db } = change;
  const row = await db.selectFrom('gh_imported_products').selectAll().where('product_id', '=', id).executeTakeFirst();
  const before: Imported = JSON.parse(row?.imported ?? '{}');
  const product = await saveDetails(change, source, before);
  const { taken, warnings } = await saveLicensing(change, files, source, product, before);
  if (!row && product.title !== title) {
    const titles = `${JSON.stringify(product.title)} here and ${JSON.stringify(title)} in the source`;
    warnings.push(`The title is ${titles}. It is kept, but some plugins check it.`);
  }

  const imported = JSON.stringify({ ...before, details: { title, description }, variations, ...taken });
  await db
    .insertInto('gh_imported_products')
    .values({ product_id: id, imported })
    .onDuplicateKeyUpdate({ imported })
    .execute();
  return { product, warnings };
}

class Rehearsed extends Error {}

/**
 * Brings one product with its licence settings and its update, all or nothing. A dry run does the same and rolls it
 * back, so it must be given a file store that keeps nothing.
 */
export async function importProduct({ data, isDryRun }: ImportRun, files: FileStore, given: ImportedProduct) {
  const { updateFile } = given;
  const source = { ...given, update: 'path' in updateFile ? await readUpdateFile(updateFile.path) : updateFile };
  type Result = Awaited<ReturnType<typeof saveImported>>;
  try {
    return await data.change(IMPORT_ACTOR, async (change) => {
      const result = await saveImported(change, files, source);
      if (isDryRun) throw new Rehearsed('Dry run', { cause: result });
      return result;
    });
  } catch (error) {
    if (error instanceof Rehearsed) return error.cause as Result;
    throw error;
  }
}
