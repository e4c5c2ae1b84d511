import { z } from 'zod';
import { wholeNumber } from '../../../../shared/schemas.ts';
import type { Change } from '../../../platform/context.ts';
import type { Db } from '../../../platform/database/tables.ts';
import { invalidField } from '../../../platform/errors.ts';
import { findProduct, isBundle, lockProduct } from '../../catalog/index.ts';
import { findEntitlement } from '../../entitlements/index.ts';
import type { License } from '../tables.ts';

export const upgradePaths = z.strictObject({
  paths: z.array(z.strictObject({ from_variation_id: wholeNumber(0), to_variation_id: wholeNumber(0) })).max(5000),
});
type Path = z.infer<typeof upgradePaths>['paths'][number];

export const readUpgradePaths = (db: Db, productId: number): Promise<Path[]> =>
  db
    .selectFrom('gh_upgrade_paths')
    .select(['from_variation_id', 'to_variation_id'])
    .where('product_id', '=', productId)
    .orderBy('from_variation_id')
    .orderBy('to_variation_id')
    .execute();

export async function saveUpgradePaths(change: Change, productId: number, paths: Path[]): Promise<void> {
  const { db } = change;
  const product = await lockProduct(db, productId);
  if (paths.length > 0 && isBundle(product)) throw invalidField('paths', 'must be empty for a bundle');
  const known = product.variations.map(({ id }) => id);
  for (const [index, path] of paths.entries()) {
    for (const [end, id] of Object.entries(path)) {
      if (!known.includes(id))
        throw invalidField(`paths.${index}.${end}`, `must be a variation of this product: ${known.join(', ')}`);
    }
    if (path.from_variation_id === path.to_variation_id)
      throw invalidField(`paths.${index}`, 'must lead to another variation');
  }

  await db.deleteFrom('gh_upgrade_paths').where('product_id', '=', productId).execute();
  const rows = paths.map((path) => ({ ...path, product_id: productId }));
  if (rows.length > 0) {
    await db.insertInto('gh_upgrade_paths').values(rows).onDuplicateKeyUpdate({ product_id: productId }).execute();
  }
  await change.audit('upgrade_paths.saved', `product:${productId}`, { count: paths.length });
}

/** The variations that the buyer may move up to. A bundle's key has none, since its own price was never paid. */
export async function upgradesOf(db: Db, license: License): Promise<Array<{ id: number; title: string }>> {
  const { product_id, variation_id, status } = license;
  const paths = (await readUpgradePaths(db, product_id)).filter((path) => path.from_variation_id === variation_id);
  if (paths.length === 0 || status === 'disabled') return [];
  if ((await findEntitlement(db, license.entitlement_id))?.product_id !== product_id) return [];
  const variations = (await findProduct(db, product_id))?.variations ?? [];
  return variations.filter(({ id }) => paths.some(({ to_variation_id }) => to_variation_id === id));
}

export const hasUpgrades = async (db: Db, license: License) => (await upgradesOf(db, license)).length > 0;
