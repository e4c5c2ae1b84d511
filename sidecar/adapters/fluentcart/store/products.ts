import { isDeepStrictEqual } from 'node:util';
import { sql } from 'kysely';
import { z } from 'zod';
import { recordId } from '../../../../shared/schemas.ts';
import {
  findProduct,
  isBundle,
  lockProduct,
  type Product,
  productInput,
  saveProduct,
} from '../../../modules/catalog/index.ts';
import { label } from '../../../modules/orders/index.ts';
import type { Change } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { rowsOf } from '../../wordpress/index.ts';

const [POSTS, DETAILS, VARIATIONS] = ['wp_posts', 'wp_fct_product_details', 'wp_fct_product_variations'].map((name) =>
  sql.table(name),
);

const otherInfo = z
  .object({ is_bundle_product: z.string().catch(''), bundle_child_ids: z.array(recordId).catch([]) })
  .catch({ is_bundle_product: '', bundle_child_ids: [] });

function parseInfo(json: string | null) {
  try {
    return otherInfo.parse(JSON.parse(json ?? '{}'));
  } catch {
    return otherInfo.parse({});
  }
}

async function itemsOf(db: Db, childIds: number[]) {
  if (childIds.length === 0) return [];
  return rowsOf(
    db,
    sql<{ product_id: number; variation_id: number }>`select post_id as product_id, id as variation_id
      from ${VARIATIONS} where id in (${sql.join(childIds)}) order by id`,
  );
}

async function readStoreProduct(db: Db, id: number): Promise<Product | undefined> {
  const [post] = await rowsOf(
    db,
    sql<{ post_title: string; post_name: string; info: string | null }>`select post_title, post_name,
      cast(other_info as char) as info from ${POSTS} as post join ${DETAILS} on post_id = post.ID
      where post.ID = ${id} and post_type = 'fluent-products'`,
  );
  if (!post) return undefined;
  const rows = await rowsOf(
    db,
    sql<{ id: number; title: string; info: string | null }>`select id, variation_title as title, other_info as info
      from ${VARIATIONS} where post_id = ${id} order by serial_index, id`,
  );
  const hasItems = parseInfo(post.info).is_bundle_product === 'yes';
  const variations = [];
  for (const { info, ...variation } of rows) {
    variations.push(
      hasItems ? { ...variation, items: await itemsOf(db, parseInfo(info).bundle_child_ids) } : variation,
    );
  }
  const title = label().parse(post.post_title.replaceAll('&amp;', '&')) || `Product ${id}`;
  const slug = productInput.shape.slug.catch(`product-${id}`).parse(post.post_name);
  return { id, title, slug, class: 'PLG', ignored: false, url: null, description: '', variations };
}

/** Variations follow FluentCart. Those that it has dropped stay, because sold licences name them. */
function merge(known: Product | undefined, inStore: Product | undefined): Product | undefined {
  if (!known || !inStore) return known ?? inStore;
  const variations = inStore.variations.map((variation) => ({
    ...known.variations.find(({ id }) => id === variation.id),
    ...variation,
  }));
  const dropped = known.variations.filter(({ id }) => id !== 0 && !variations.some((variation) => variation.id === id));
  return variations.length > 0 ? { ...known, variations: [...variations, ...dropped] } : known;
}

/** The product as the catalog would have it after `takeStoreProduct`. */
export const previewProduct = async (db: Db, id: number) =>
  merge(await findProduct(db, id), await readStoreProduct(db, id));

/** Adds a FluentCart product to the catalog, or brings its variations up to date. Other products are left alone. */
export async function takeStoreProduct(change: Change, id: number, classIfNew: Product['class']): Promise<void> {
  const { db } = change;
  const [known, inStore] = [await findProduct(db, id), await readStoreProduct(db, id)];
  if (isDeepStrictEqual(merge(known, inStore), known)) return;
  const { id: _id, ...product } = merge(known && (await lockProduct(db, id)), inStore) as Product;
  await saveProduct(change, id, known ? product : { ...product, class: classIfNew });
}

/** A sale adds only bundles, which cannot be set up through licence settings. Whether the rest need keys is unknown. */
export async function refreshSoldProduct(change: Change, id: number): Promise<void> {
  const product = await previewProduct(change.db, id);
  if (product && (isBundle(product) || (await findProduct(change.db, id)))) await takeStoreProduct(change, id, 'PLG');
}
