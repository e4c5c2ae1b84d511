import { z } from 'zod';
import { PERIOD_UNITS } from '../../../shared/calendar.ts';
import { entitlementClass, httpUrl, recordId, requiredText, text, wholeNumber } from '../../../shared/schemas.ts';
import type { Change } from '../../platform/context.ts';
import { markCachesStale } from '../../platform/revision.ts';
import { isBundle } from './bundles.ts';
import { classify, readMapping } from './mapping.ts';
import { findProduct, isMapped, type Product, requireProduct } from './products.ts';
import { lastReport } from './report.ts';

const item = z.strictObject({ product_id: recordId, variation_id: wholeNumber(0).default(0) });

const variation = z.strictObject({
  id: wholeNumber(0),
  title: text(255).default(''),
  items: z.array(item).max(200).optional().describe('Makes the product a bundle of these'),
  term: z
    .strictObject({ unit: z.enum(PERIOD_UNITS), value: wholeNumber(1, 1000) })
    .optional()
    .describe('How long one payment lasts, where no licence or subscription says so'),
});

export const productInput = z.strictObject({
  title: requiredText(255),
  slug: requiredText(200)
    .regex(/^[\p{L}\p{N}_%][\p{L}\p{N}_%.-]*$/u, 'must be letters, digits, dots, dashes and underscores')
    .describe("For a plugin or theme, its folder's name"),
  class: entitlementClass.nullable().describe('Null leaves it to the store and the product mapping'),
  ignored: z.boolean().default(false).describe('Orders of an ignored product give no entitlement'),
  url: httpUrl.nullable().default(null).describe("The product's page, when it is not the store's post with this id"),
  description: text(100_000).default(''),
  variations: z
    .array(variation)
    .max(500)
    .refine((all) => new Set(all.map(({ id }) => id)).size === all.length, 'must not repeat an id')
    .default([]),
});

/** A job for whoever delivers a bundle's items, since it may have been sold before it was set up. */
export const BUNDLE_SAVED = 'catalog.bundle_saved';

/** A job for what was sold while the product was unmapped. */
export const PRODUCT_MAPPED = 'catalog.product_mapped';

export const SIMPLE_PRODUCT: Product['variations'] = [{ id: 0, title: '' }];

/** A product that was read can be saved again: with its `class_from`, its class does not become the seller's choice. */
type Saved = z.infer<typeof productInput> & Pick<Product, 'class_from' | 'labels'>;

export async function saveProduct(change: Change, id: number, input: Saved): Promise<Product> {
  const { db, now } = change;
  const { variations, labels: _labels, ...fields } = input;
  const before = await findProduct(db, id);
  const classified =
    fields.class === null
      ? classify((await lastReport(db, id))?.report, await readMapping(db))
      : { class: fields.class, class_from: fields.class_from ?? ('seller' as const) };
  const row = { ...fields, ...classified, ignored: Number(fields.ignored), updated_at: now };
  await db
    .insertInto('gh_products')
    .values({ ...row, id, created_at: now })
    .onDuplicateKeyUpdate(row)
    .execute();

  const listed = variations.length > 0 ? variations : SIMPLE_PRODUCT;
  await db.deleteFrom('gh_variations').where('product_id', '=', id).execute();
  await db
    .insertInto('gh_variations')
    .values(
      listed.map(({ items, term, ...entry }, position) => ({
        ...entry,
        product_id: id,
        position,
        items: items ? JSON.stringify(items) : null,
        term_unit: term?.unit ?? null,
        term_value: term?.value ?? null,
      })),
    )
    .execute();

  if (isBundle(input)) await change.schedule(BUNDLE_SAVED, { product_id: id });
  if ((!isMapped(before) || before?.ignored) && row.class_from !== 'default' && !input.ignored)
    await change.schedule(PRODUCT_MAPPED, { product_id: id });
  await markCachesStale(db);
  await change.audit('product.saved', `product:${id}`, { title: input.title, class: row.class });
  return requireProduct(db, id);
}

/** For when the seller shows what an unmapped product is in another way, such as by enabling its licences. */
export async function classifyUnmapped(change: Change, product: Product, chosen: Product['class']): Promise<void> {
  if (isMapped(product)) return;
  const { id, class_from: _from, ...fields } = product;
  await saveProduct(change, id, { ...fields, class: chosen });
}
