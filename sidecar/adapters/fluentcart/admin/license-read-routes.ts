import { z } from 'zod';
import { idParams } from '../../../../shared/schemas.ts';
import {
  type DownloadTokens,
  licenseView,
  type NamedLicense,
  offerUpdate,
  presentLicense,
  requireLicense,
  searchLicenses,
  upgradeUrl,
} from '../../../modules/licensing/index.ts';
import type { Context } from '../../../platform/context.ts';
import { type Route, readRoute } from '../../../platform/http/route.ts';
import { downloadUrl } from '../public/update-actions.ts';
import { licenseErrors } from './errors.ts';
import { loadRelations, orderHistory, RELATIONS, subscriptionOf } from './license-relations.ts';
import { type ListQuery, listQuery, pagingQuery, toSearch } from './list-query.ts';
import { numberedPage, numberedPageOf } from './numbered-page.ts';

export const LICENSES_PATH = '/wp-json/fluent-cart/v2/licensing/licenses';

const [number, record] = [z.number(), z.record(z.string(), z.unknown())];

const licensePage = z.object({ licenses: numberedPageOf(licenseView.partial().loose()) });

const licenseDetails = z.object({
  license: licenseView.loose(),
  downloads: z.array(record),
  order: record.nullable(),
  activations: z.array(record),
  product: record.nullable(),
  selected_labels: z.array(number),
  orders: z.array(record),
  prev_orders: z.array(record),
  subscription: record.nullable(),
  upgrade_path_base: z.string(),
});

async function listLicenses(context: Context, query: ListQuery): Promise<z.infer<typeof licensePage>> {
  const search = await toSearch(context, query);
  const { licenses, total } = await searchLicenses(context, search);
  const data = [];
  for (const license of licenses) {
    const view = presentLicense(context.now, license);
    const columns = query.select.length > 0 ? Object.fromEntries(query.select.map((name) => [name, view[name]])) : view;
    data.push({ ...columns, ...(await loadRelations(context.db, license, query.with)) });
  }
  return { licenses: numberedPage(data, total, search) };
}

/** The link is the licence's own, so it is empty when the licence could not download. */
async function downloadsOf(context: Context, tokens: DownloadTokens, license: NamedLicense) {
  const offer = await offerUpdate(context, tokens, {
    key: license.license_key,
    hash: '',
    productId: license.product_id,
  });
  if ('refused' in offer || offer.releaseId === undefined) return [];
  const { product_id, product_title, variation_title } = license;
  const download_url = offer.packageToken ? await downloadUrl(context, 'fct_package', offer.packageToken) : '';
  return [
    { id: offer.releaseId, post_id: product_id, product_title, variation_titles: [variation_title], download_url },
  ];
}

const common = { access: 'licenses:read', errors: licenseErrors } as const;

export const licenseReadRoutes = (tokens: DownloadTokens): Route[] => [
  readRoute({
    ...common,
    path: LICENSES_PATH,
    summary: 'Search licences',
    query: listQuery,
    response: licensePage,
    handle: (context, { query }) => listLicenses(context, query),
  }),
  readRoute({
    ...common,
    path: `${LICENSES_PATH}/customer/{id}`,
    summary: "List a customer's licences",
    params: idParams,
    query: pagingQuery,
    response: licensePage,
    handle: (context, { params, query }) =>
      listLicenses(
        context,
        listQuery.parse({
          ...query,
          search: `customer_id = ${params.id}`,
          with: 'customer,product_variant,order,product,activationsCount',
        }),
      ),
  }),
  readRoute({
    ...common,
    path: `${LICENSES_PATH}/{id}`,
    summary: 'Show a licence with its order, sites and download',
    params: idParams,
    response: licenseDetails,
    async handle(context, { params }) {
      const { db, now } = context;
      const license = await requireLicense(db, params.id);
      const related = await loadRelations(db, license, ['customer', 'product_variant']);
      // Labels do not exist here, so their fields are present and empty.
      return {
        license: { ...presentLicense(now, license), ...related, config: {}, labels: [] },
        downloads: await downloadsOf(context, tokens, license),
        order: await RELATIONS.order(db, license),
        activations: await RELATIONS.activations(db, license),
        product: await RELATIONS.product(db, license),
        selected_labels: [],
        ...(await orderHistory(db, license)),
        subscription: await subscriptionOf(db, license),
        upgrade_path_base: upgradeUrl(await context.site(), license.license_key),
      };
    },
  }),
];
