import type { Change } from '../../platform/context.ts';
import { writeSetting } from '../../platform/settings.ts';
import { classify, MAPPING_SETTING, type MappingRules, readMapping } from './mapping.ts';
import { requireProduct } from './products.ts';
import { saveProduct } from './save-product.ts';

/** Null restores the defaults. Products that have a class of their own keep it. */
export async function saveMapping(change: Change, input: MappingRules | null): Promise<MappingRules> {
  const { db } = change;
  await writeSetting(db, MAPPING_SETTING, JSON.stringify(input));
  const rules = await readMapping(db);
  await change.audit('product_mapping.saved', 'product_mapping:all', { rules: input });

  const rows = await db
    .selectFrom('gh_products')
    .select(['id', 'class', 'class_from', 'report'])
    .where('class_from', 'in', ['mapping', 'default'])
    .orderBy('id')
    .forUpdate()
    .execute();
  for (const row of rows) {
    const classified = classify(row.report ? JSON.parse(row.report) : undefined, rules);
    if (classified.class === row.class && classified.class_from === row.class_from) continue;
    const { id, ...product } = await requireProduct(db, row.id);
    await saveProduct(change, id, { ...product, ...classified });
  }
  return rules;
}
