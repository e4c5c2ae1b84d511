import type { EntitlementClass } from '../../../shared/schemas.ts';
import type { Db } from '../../platform/database/tables.ts';
import type { Product } from './products.ts';

/** What a store says of one of its products. */
export interface ProductReport {
  id: number;
  title: string;
  slug: string;
  url?: string | null;
  /** Empty for a simple product. */
  variations: Product['variations'];
  /** The class that the product has in the store. */
  class?: EntitlementClass;
  /** Category and tag slugs, and the product's type. */
  labels: string[];
  seenAt: Date;
}

export type StoredReport = Pick<ProductReport, 'slug' | 'url' | 'variations' | 'class' | 'labels'>;

export async function lastReport(db: Db, id: number): Promise<{ report: StoredReport; seenAt: Date } | undefined> {
  const row = await db
    .selectFrom('gh_products')
    .select(['report', 'reported_at'])
    .where('id', '=', id)
    .forUpdate()
    .executeTakeFirst();
  return row?.report && row.reported_at ? { report: JSON.parse(row.report), seenAt: row.reported_at } : undefined;
}
