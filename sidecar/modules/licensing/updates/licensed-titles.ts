import type { Db } from '../../../platform/database/tables.ts';
import { productColumns } from '../../catalog/index.ts';

/** For clients that name their product and do not know its id. Oldest first. */
export function listLicensedTitles(db: Db): Promise<Array<{ product_id: number; product_title: string }>> {
  const [title] = productColumns(db, 'gh_license_settings.product_id', 'gh_license_settings.product_id');
  return db.selectFrom('gh_license_settings').select(['product_id', title]).orderBy('product_id').execute();
}
