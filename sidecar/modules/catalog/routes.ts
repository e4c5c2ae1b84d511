import { z } from 'zod';
import { dataOf, entitlementClass, idParams } from '../../../shared/schemas.ts';
import { jsonBody } from '../../platform/http/body.ts';
import { newestFirst, pageOf, pageQuery } from '../../platform/http/pagination.ts';
import { type Route, readRoute, writeRoute } from '../../platform/http/route.ts';
import { checkBundle } from './bundles.ts';
import { mappingRules, readMapping } from './mapping.ts';
import { productView, requireProduct, withVariations } from './products.ts';
import { saveMapping } from './save-mapping.ts';
import { productInput, saveProduct } from './save-product.ts';

const mappingView = dataOf(z.object({ rules: z.array(z.object({ label: z.string(), class: entitlementClass })) }));

export const catalogRoutes: Route[] = [
  readRoute({
    path: '/v1/products',
    summary: 'List products',
    access: 'products:read',
    query: pageQuery,
    response: pageOf(productView),
    handle: ({ db }, { query }) =>
      newestFirst(db.selectFrom('gh_products').selectAll(), query, (rows) => withVariations(db, rows)),
  }),
  readRoute({
    path: '/v1/products/{id}',
    summary: 'Show a product',
    access: 'products:read',
    params: idParams,
    response: dataOf(productView),
    handle: async ({ db }, { params }) => ({ data: await requireProduct(db, params.id) }),
  }),
  writeRoute({
    method: 'PUT',
    path: '/v1/products/{id}',
    summary: "Create or replace a product, under the store's id for it",
    access: 'products:write',
    params: idParams,
    body: jsonBody(productInput),
    response: dataOf(productView),
    async handle(change, { params, body }) {
      await checkBundle(change.db, params.id, body);
      return { data: await saveProduct(change, params.id, body) };
    },
  }),
  readRoute({
    path: '/v1/product-mapping',
    summary: "Show the rules that give the store's products their classes",
    access: 'products:read',
    response: mappingView,
    handle: async ({ db }) => ({ data: { rules: await readMapping(db) } }),
  }),
  writeRoute({
    method: 'PUT',
    path: '/v1/product-mapping',
    summary: 'Replace the rules, and classify the synced products again',
    access: 'products:write',
    body: jsonBody(z.strictObject({ rules: mappingRules.nullable().describe('Null restores the defaults') })),
    response: mappingView,
    handle: async (change, { body }) => ({ data: { rules: await saveMapping(change, body.rules) } }),
  }),
];
