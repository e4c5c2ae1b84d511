import { isDeepStrictEqual } from 'node:util';
import type { Change } from '../../platform/context.ts';
import { classify, readMapping } from './mapping.ts';
import { findProduct, type Product } from './products.ts';
import { lastReport, type ProductReport, type StoredReport } from './report.ts';
import { productInput, SIMPLE_PRODUCT, saveProduct } from './save-product.ts';

type Variation = Product['variations'][number];

const placeholderSlug = (id: number) => `product-${id}`;

/** A value follows the store while it is what the store last reported. Otherwise the seller has set it. */
const follow = <Value>(held: Value, reportedBefore: Value, reported: Value) =>
  isDeepStrictEqual(held, reportedBefore) ? reported : held;

/** Variations that the store has dropped stay, because what was sold names them. */
function mergeVariations(held: Variation[], before: Variation[], reported: Variation[]): Variation[] {
  const merged = reported.map(({ id, title, ...offered }) => {
    const [own, earlier] = [held, before].map((list) => list.find((variation) => variation.id === id));
    const items = follow(own?.items, earlier?.items, offered.items);
    const term = follow(own?.term, earlier?.term, offered.term);
    return { id, title, ...(items && { items }), ...(term && { term }) };
  });
  const dropped = held.filter(
    ({ id, items, term }) => (id !== 0 || items || term) && !reported.some((variation) => variation.id === id),
  );
  return [...merged, ...dropped];
}

function mergeSlug(known: Product | undefined, before: StoredReport | undefined, { slug }: StoredReport): string {
  if (!known || known.slug === placeholderSlug(known.id)) return slug;
  // Buyers' sites know a plugin by its slug, and a seller who saved the product here has confirmed it.
  if (known.class === 'PLG' || !known.class_from) return known.slug;
  return known.slug === before?.slug ? slug : known.slug;
}

/** Follows the store's newest report of a product, and leaves alone what the seller has set here. */
export async function syncProduct(change: Change, input: ProductReport): Promise<Product> {
  const { db } = change;
  const { id, seenAt } = input;
  const last = await lastReport(db, id);
  const known = await findProduct(db, id);
  if (known && last && last.seenAt > seenAt) return known;

  const report: StoredReport = {
    slug: productInput.shape.slug.catch(placeholderSlug(id)).parse(input.slug),
    variations: input.variations.length > 0 ? input.variations : SIMPLE_PRODUCT,
    url: input.url,
    class: input.class,
    labels: [...new Set(input.labels)],
  };
  const isSellersClass = known !== undefined && !known.class_from;
  const product: Product = {
    id,
    ignored: false,
    description: '',
    ...known,
    ...(isSellersClass ? { class: known.class } : classify(report, await readMapping(db))),
    title: input.title || `Product ${id}`,
    slug: mergeSlug(known, last?.report, report),
    url: follow(known?.url ?? null, last?.report.url ?? null, input.url ?? null),
    variations: mergeVariations(known?.variations ?? [], last?.report.variations ?? [], report.variations),
  };
  const { id: _id, ...fields } = product;
  if (!isDeepStrictEqual(product, known)) await saveProduct(change, id, fields);
  await db
    .updateTable('gh_products')
    .set({ report: JSON.stringify(report), reported_at: seenAt })
    .where('id', '=', id)
    .execute();
  return { ...product, labels: report.labels };
}
