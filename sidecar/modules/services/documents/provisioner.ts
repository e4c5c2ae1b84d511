import { z } from 'zod';
import type { Context } from '../../../platform/context.ts';
import { type BundleItem, deliveredItems } from '../../catalog/index.ts';
import { type Entitlement, type Provisioner, selectEntitlements } from '../../entitlements/index.ts';
import { partsOfLines } from '../../orders/index.ts';
import { holdersOf } from '../held.ts';
import { DOCUMENT_KINDS, type Document, SHELVES, selectDocuments } from './tables.ts';

export const documentView = z.object({
  id: z.number(),
  product_id: z.number(),
  variation_id: z.number().nullable(),
  kind: z.enum(DOCUMENT_KINDS),
  title: z.string(),
  url: z.string().nullable(),
  file_name: z.string().nullable(),
  size_bytes: z.number().nullable(),
});

export const presentDocument = (document: Document) => documentView.parse(document);

const belongsTo = (document: Document, { product_id, variation_id }: BundleItem) =>
  document.product_id === product_id && (document.variation_id ?? variation_id) === variation_id;

/** What each entitlement opens now: its product's, a bundle's items', and a quote's joined lines'. Without access, nothing. */
export async function openDocuments(context: Context, entitlements: Entitlement[], kind: Document['kind']) {
  const { db } = context;
  const itemsBySale = new Map<string, BundleItem[]>();
  const open = [];
  const parts = await partsOfLines(
    db,
    entitlements.flatMap(({ order_line_id }) => order_line_id ?? []),
  );
  for (const { entitlement, hasAccess } of await holdersOf(context, entitlements)) {
    if (!hasAccess) continue;
    const sale = `${entitlement.product_id}:${entitlement.variation_id}`;
    const items = itemsBySale.get(sale) ?? [entitlement, ...(await deliveredItems(db, entitlement))];
    itemsBySale.set(sale, items);
    open.push({
      entitlementId: entitlement.id,
      items: [...items, ...(parts.get(entitlement.order_line_id ?? 0) ?? [])],
    });
  }
  if (open.length === 0) return [];
  const productIds = [...new Set(open.flatMap(({ items }) => items.map(({ product_id }) => product_id)))];
  const documents = await selectDocuments(db)
    .where('kind', '=', kind)
    .where('product_id', 'in', productIds)
    .orderBy('id')
    .execute();
  return open.flatMap(({ entitlementId, items }) =>
    documents
      .filter((document) => items.some((item) => belongsTo(document, item)))
      .map((document) => ({ entitlementId, document })),
  );
}

/** They belong to the product, so an entitlement has nothing of its own to create, follow or purge. */
export const documentProvisioners = DOCUMENT_KINDS.map(
  (kind): Provisioner => ({
    field: SHELVES[kind],
    view: documentView,
    memberScope: SHELVES[kind],
    provision: async () => ({ outcome: 'not_applicable' }),
    follow: async () => {},
    async list(context, entitlementIds) {
      const { db } = context;
      // Most stores have none, and every sale comes through here.
      if (!(await db.selectFrom('gh_documents').select('id').where('kind', '=', kind).limit(1).executeTakeFirst()))
        return [];
      const open = await openDocuments(
        context,
        await selectEntitlements(db).where('id', 'in', entitlementIds).execute(),
        kind,
      );
      return open.map(({ entitlementId, document }) => ({ entitlementId, resource: presentDocument(document) }));
    },
  }),
);
