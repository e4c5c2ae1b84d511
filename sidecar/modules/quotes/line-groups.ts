import type { PricedLine } from '../../../shared/pricing/index.ts';
import type { Db } from '../../platform/database/tables.ts';
import { findProduct, isBundle, isMapped } from '../catalog/index.ts';
import { findLicenseSettings } from '../licensing/index.ts';
import { sellsMembership } from '../memberships/index.ts';

/** Null for a line that needs an entitlement of its own: it has a key or may turn out to, a plan, or a term. */
async function classToJoin(db: Db, { product_id, variation_id, ...custom }: PricedLine): Promise<string | null> {
  if (product_id === 0) return custom.class ?? 'ORD';
  const product = await findProduct(db, product_id);
  if (!product || !isMapped(product) || product.ignored || isBundle(product) || product.class === 'PLG') return null;
  if (await sellsMembership(db, { product_id, variation_id })) return null;
  const hasTerm = product.variations.some(({ id, term }) => id === variation_id && term);
  return hasTerm || (await findLicenseSettings(db, product_id))?.enabled ? null : product.class;
}

/** A quote gives one entitlement for each class. Lines with the same group share one, and null shares with none. */
export async function groupLines(db: Db, lines: PricedLine[]): Promise<Array<string | null>> {
  const classes = [];
  for (const line of lines) classes.push(await classToJoin(db, line));
  return classes.map((name, _index, all) => (all.indexOf(name) === all.lastIndexOf(name) ? null : name));
}
