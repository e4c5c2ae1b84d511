import type { Db } from '../../../platform/database/tables.ts';
import { requireProduct } from '../../catalog/index.ts';
import { findCustomers } from '../../customers/index.ts';
import { findOrderRefs } from '../../entitlements/index.ts';
import { selectLicenses } from '../licenses/queries.ts';
import { activationsByLicense } from './read-known.ts';

const PAGE_SIZE = 500;

export interface ExportFilter {
  productId?: number;
}

async function readPage(db: Db, { productId }: ExportFilter, afterId: number) {
  const all = selectLicenses(db).where('id', '>', afterId).orderBy('id').limit(PAGE_SIZE);
  const licenses = await (productId === undefined ? all : all.where('product_id', '=', productId)).execute();
  const customers = await findCustomers(
    db,
    licenses.map(({ customer_id }) => customer_id),
  );
  const orderRefs = await findOrderRefs(
    db,
    licenses.map(({ entitlement_id }) => entitlement_id),
  );
  const activations = await activationsByLicense(
    db,
    licenses.map(({ id }) => id),
  );
  return licenses.map((license) => ({
    ...license,
    customer: customers.get(license.customer_id),
    order_ref: orderRefs.get(license.entitlement_id) ?? null,
    activations: activations.get(license.id) ?? [],
  }));
}

export type ExportedLicense = Awaited<ReturnType<typeof readPage>>[number];

/** Pages of licences, oldest first; always one at least. No connection is held while a slow reader catches up. */
export async function* exportLicenses(db: Db, filter: ExportFilter): AsyncGenerator<ExportedLicense[]> {
  if (filter.productId !== undefined) await requireProduct(db, filter.productId);
  for (let afterId: number | undefined = 0; afterId !== undefined; ) {
    const page: ExportedLicense[] = await readPage(db, filter, afterId);
    yield page;
    afterId = page[PAGE_SIZE - 1]?.id;
  }
}
