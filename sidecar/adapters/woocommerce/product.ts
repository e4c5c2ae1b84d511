import { sql } from 'kysely';
import { z } from 'zod';
import { entitlementClass, httpUrl, recordId } from '../../../shared/schemas.ts';
import { findProduct, lockProduct, saveProduct, syncProduct } from '../../modules/catalog/index.ts';
import { label } from '../../modules/orders/index.ts';
import type { Change } from '../../platform/context.ts';
import { metaData, metaValue } from '../wordpress/index.ts';
import { gmtDate, idOrZero, instantOf } from './fields.ts';

const MAX_VARIATIONS = 500;

// WordPress stores a title with its ampersands escaped, unless its author may post any HTML.
const title = label().transform((text) => text.replaceAll('&amp;', '&'));

const terms = z.array(z.object({ slug: label() })).catch([]);

/** The part of WooCommerce's product or variation that is read. The plugin sends variations with their names. */
export const wooProduct = z.object({
  id: recordId,
  parent_id: idOrZero,
  name: z.string().pipe(title),
  slug: label(),
  permalink: httpUrl.optional().catch(undefined),
  type: label(),
  status: label(),
  date_modified_gmt: gmtDate,
  categories: terms,
  tags: terms,
  meta_data: metaData,
  attributes: z.array(z.object({ option: title })).catch([]),
  variations: z.array(z.union([recordId, z.object({ id: recordId, name: title })])).default([]),
});
type WooProduct = z.infer<typeof wooProduct>;

/** The newest title of each stands. */
async function rememberTitles({ db }: Change, variations: Array<{ id: number; name: string }>, seen_at: Date) {
  if (variations.length === 0) return;
  await db
    .insertInto('gh_woocommerce_variations')
    .values(variations.map(({ id, name }) => ({ id, title: name, seen_at })))
    .onDuplicateKeyUpdate({
      title: sql`if(values(seen_at) >= seen_at, values(title), title)`,
      seen_at: sql`greatest(seen_at, values(seen_at))`,
    })
    .execute();
}

async function titlesOf({ db }: Change, ids: number[]): Promise<Map<number, string>> {
  const rows =
    ids.length > 0 ? await db.selectFrom('gh_woocommerce_variations').selectAll().where('id', 'in', ids).execute() : [];
  return new Map(rows.map(({ id, title }) => [id, title]));
}

async function recordVariation(change: Change, { id, parent_id, name, attributes }: WooProduct, seenAt: Date) {
  const options = label().parse(attributes.flatMap(({ option }) => option || []).join(', '));
  await rememberTitles(change, [{ id, name: options || name }], seenAt);
  const title = (await titlesOf(change, [id])).get(id) ?? '';
  const listed = (await findProduct(change.db, parent_id))?.variations.find((variation) => variation.id === id);
  if (!listed || listed.title === title) return;
  const { id: _id, variations, ...product } = await lockProduct(change.db, parent_id);
  const retitled = variations.map((variation) => (variation.id === id ? { ...variation, title } : variation));
  await saveProduct(change, parent_id, { ...product, variations: retitled });
}

/** Brings the catalog in line with a product. One that is deleted stays there, because what was sold names it. */
export async function recordProduct(
  change: Change,
  product: WooProduct,
  seenAt = instantOf(product.date_modified_gmt) ?? change.now,
) {
  const { id, status, categories, tags, type } = product;
  if (type.endsWith('variation')) return recordVariation(change, product, seenAt);
  if (status === 'auto-draft' || status === 'trash') return;

  const listed = product.variations.slice(0, MAX_VARIATIONS);
  const ids = [...new Set(listed.map((variation) => (typeof variation === 'number' ? variation : variation.id)))];
  await rememberTitles(
    change,
    listed.filter((variation) => typeof variation !== 'number'),
    seenAt,
  );
  const titles = await titlesOf(change, ids);
  const held = (await findProduct(change.db, id))?.variations;
  await syncProduct(change, {
    id,
    title: product.name,
    slug: product.slug,
    url: status === 'publish' ? product.permalink : undefined,
    variations: ids.map((id) => ({ id, title: titles.get(id) ?? held?.find((known) => known.id === id)?.title ?? '' })),
    class: entitlementClass.safeParse(metaValue(product.meta_data, '_middag_entitlement_class')?.toUpperCase()).data,
    labels: [...[...categories, ...tags].map(({ slug }) => slug), type].filter(Boolean),
    seenAt,
  });
}
