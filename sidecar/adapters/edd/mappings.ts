import { type RawBuilder, sql } from 'kysely';
import { z } from 'zod';
import { recordId, text, wholeNumber } from '../../../shared/schemas.ts';
import { requireProduct } from '../../modules/catalog/index.ts';
import type { Change } from '../../platform/context.ts';
import type { Db } from '../../platform/database/tables.ts';
import { errorCode, invalidField, notFound } from '../../platform/errors.ts';
import { markCachesStale } from '../../platform/revision.ts';
import { writeSetting } from '../../platform/settings.ts';

const SETTING_PREFIX = 'edd.product:';

export const mappingInput = z.strictObject({
  product_id: recordId,
  item_name: text(255).default('').describe("The product's name in EDD, when it differs"),
  prices: z
    .array(z.strictObject({ price_id: wholeNumber(0), variation_id: wholeNumber(0) }))
    .max(500)
    .default([])
    .describe("For clients that choose features by EDD's price_id"),
});

export const mappingView = z.object({
  item_id: z.number(),
  product_id: z.number(),
  item_name: z.string(),
  prices: z.array(z.object({ price_id: z.number(), variation_id: z.number() })),
  source: z.enum(['api', 'migrator']),
});
export type Mapping = z.infer<typeof mappingView>;

async function readWordPress<Row>(db: Db, query: RawBuilder<Row>): Promise<Row[]> {
  try {
    return (await query.execute(db)).rows;
  } catch (error) {
    if (errorCode(error) === 'ER_NO_SUCH_TABLE') return [];
    throw error;
  }
}

/** FluentCart's migrator notes the new id on each old product. */
async function readMigrated(db: Db): Promise<Mapping[]> {
  const rows = await readWordPress(
    db,
    sql<{ post_id: number; meta_value: string | null; post_title: string | null }>`
      select meta.post_id, meta.meta_value, post.post_title
      from ${sql.table('wp_postmeta')} as meta left join ${sql.table('wp_posts')} as post on post.ID = meta.post_id
      where meta.meta_key = '_fcart_migrated_id' order by meta.meta_id desc`,
  );
  return rows.flatMap(({ post_id, meta_value, post_title }) => {
    const product_id = recordId.safeParse(meta_value).data;
    return product_id
      ? { item_id: post_id, product_id, item_name: post_title ?? '', prices: [], source: 'migrator' as const }
      : [];
  });
}

/** By old id. One that was set through the API beats the migrator's. */
export async function readMappings(db: Db): Promise<Map<number, Mapping>> {
  const rows = await db.selectFrom('gh_settings').select('value').where('name', 'like', `${SETTING_PREFIX}%`).execute();
  const saved = rows.map(({ value }): Mapping => JSON.parse(value));
  return new Map([...(await readMigrated(db)), ...saved].map((mapping) => [mapping.item_id, mapping]));
}

export async function saveMapping(
  change: Change,
  itemId: number,
  input: z.infer<typeof mappingInput>,
): Promise<Mapping> {
  const { variations } = await requireProduct(change.db, input.product_id);
  const stray = input.prices.findIndex(({ variation_id }) => !variations.some(({ id }) => id === variation_id));
  if (stray >= 0) throw invalidField(`prices.${stray}.variation_id`, 'must be a variation of the product');

  const mapping: Mapping = { item_id: itemId, ...input, source: 'api' };
  await writeSetting(change.db, SETTING_PREFIX + itemId, JSON.stringify(mapping));
  await markCachesStale(change.db);
  await change.audit('edd_mapping.saved', `product:${input.product_id}`, { item_id: itemId });
  return mapping;
}

export async function deleteMapping(change: Change, itemId: number): Promise<Mapping> {
  const mapping = (await readMappings(change.db)).get(itemId);
  if (mapping?.source !== 'api') throw notFound(`A mapping of EDD product ${itemId} that was set through the API`);
  await change.db
    .deleteFrom('gh_settings')
    .where('name', '=', SETTING_PREFIX + itemId)
    .execute();
  await markCachesStale(change.db);
  await change.audit('edd_mapping.deleted', `product:${mapping.product_id}`, { item_id: itemId });
  return mapping;
}
