import { type Selectable, sql } from 'kysely';
import { z } from 'zod';
import { PERIOD_UNITS } from '../../../shared/calendar.ts';
import { entitlementClass } from '../../../shared/schemas.ts';
import type { Context } from '../../platform/context.ts';
import type { Db, Tables } from '../../platform/database/tables.ts';
import { notFound } from '../../platform/errors.ts';
import { CLASS_SOURCES } from './tables.ts';

const bundleItem = z.object({ product_id: z.number(), variation_id: z.number() });
export type BundleItem = z.infer<typeof bundleItem>;

const term = z.object({ unit: z.enum(PERIOD_UNITS), value: z.number() });

export const productView = z.object({
  id: z.number(),
  title: z.string(),
  slug: z.string(),
  class: entitlementClass,
  class_from: z.enum(CLASS_SOURCES).optional().describe('Left out when the seller chose the class'),
  labels: z.array(z.string()).optional().describe('What the store reports of it, for the product mapping'),
  ignored: z.boolean(),
  url: z.string().nullable(),
  description: z.string(),
  variations: z.array(
    z.object({ id: z.number(), title: z.string(), items: z.array(bundleItem).optional(), term: term.optional() }),
  ),
});
export type Product = z.infer<typeof productView>;

export async function withVariations(db: Db, rows: Selectable<Tables['gh_products']>[]): Promise<Product[]> {
  if (rows.length === 0) return [];
  const ids = rows.map((row) => row.id);
  const variations = await db
    .selectFrom('gh_variations')
    .selectAll()
    .where('product_id', 'in', ids)
    .orderBy('position')
    .execute();
  return rows.map(
    ({ created_at: _created, updated_at: _updated, reported_at: _reported, report, class_from, ...row }) => ({
      ...row,
      ...(class_from !== 'seller' && { class_from }),
      ...(report !== null && { labels: JSON.parse(report).labels }),
      ignored: row.ignored === 1,
      variations: variations
        .filter(({ product_id }) => product_id === row.id)
        .map(({ id, title, items, term_unit, term_value }) => ({
          id,
          title,
          ...(items !== null && { items: JSON.parse(items) }),
          ...(term_unit && term_value && { term: { unit: term_unit, value: term_value } }),
        })),
    }),
  );
}

export async function findProduct(db: Db, id: number): Promise<Product | undefined> {
  const rows = await db.selectFrom('gh_products').selectAll().where('id', '=', id).execute();
  return (await withVariations(db, rows))[0];
}

/** Whether it is known what a sale of the product should give. */
export const isMapped = (product: Product | undefined) => product !== undefined && product.class_from !== 'default';

export async function requireProduct(db: Db, id: number): Promise<Product> {
  const product = await findProduct(db, id);
  if (!product) throw notFound(`Product ${id}`);
  return product;
}

/** Makes changes to one product, its licence settings and its releases take turns. */
export async function lockProduct(db: Db, id: number): Promise<Product> {
  await db.selectFrom('gh_products').select('id').where('id', '=', id).forUpdate().execute();
  return requireProduct(db, id);
}

/** Keeps `lockProduct` waiting until this transaction ends, without holding up others that only read. */
export async function holdProductStill(db: Db, id: number): Promise<void> {
  await db.selectFrom('gh_products').select('id').where('id', '=', id).modifyEnd(sql`lock in share mode`).execute();
}

/** WordPress redirects `?p=` to the product's page under any permalink setting. */
export async function productPage(context: Context, id: number, url: string | null): Promise<string> {
  return url ?? `${(await context.site()).url}/?p=${id}`;
}

/** Selections that let another module's query name a product and variation without a second round trip. */
export function productColumns(db: Db, productIdColumn: string, variationIdColumn: string) {
  const productId = sql.ref<number>(productIdColumn);
  const product = db.selectFrom('gh_products').where('gh_products.id', '=', productId);
  const variation = db
    .selectFrom('gh_variations')
    .where('gh_variations.product_id', '=', productId)
    .where('gh_variations.id', '=', sql.ref<number>(variationIdColumn));
  return [
    sql<string>`coalesce(${product.select('title')}, '')`.as('product_title'),
    sql<string | null>`${product.select('url')}`.as('product_url'),
    sql<string>`coalesce(${variation.select('title')}, '')`.as('variation_title'),
  ] as const;
}
