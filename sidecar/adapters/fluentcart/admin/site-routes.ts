import { z } from 'zod';
import { formatGmt } from '../../../../shared/calendar.ts';
import { idParams, wholeNumber } from '../../../../shared/schemas.ts';
import { findSite, listSeatsOn, presentLicense, type Seat, searchSites } from '../../../modules/licensing/index.ts';
import type { Context } from '../../../platform/context.ts';
import { notFound } from '../../../platform/errors.ts';
import { type Route, readRoute } from '../../../platform/http/route.ts';
import { fluentCartErrors } from './errors.ts';
import { SITE_COLUMNS } from './license-filters.ts';
import { RELATIONS } from './license-relations.ts';
import { advancedGroups, foldQuery, paging, searching } from './list-query.ts';
import { numberedPage, numberedPageOf } from './numbered-page.ts';

const PATH = '/wp-json/fluent-cart/v2/licensing/sites';

const SORT_FIELDS = {
  id: 'id',
  site_url: 'address',
  created_at: 'created_at',
  updated_at: 'last_seen_at',
  last_activity: 'last_seen_at',
} as const;
const sortName = z.enum(Object.keys(SORT_FIELDS) as Array<keyof typeof SORT_FIELDS>);

const [text, record] = [z.string(), z.record(z.string(), z.unknown())];

const siteView = z.object({
  id: z.number(),
  site_url: text,
  server_version: text,
  platform_version: text,
  other: z.array(record),
  created_at: text,
  updated_at: text,
  last_activity: text.nullable().describe('When the site last called'),
});

const listedSite = siteView.extend({
  active_licenses_count: z.number(),
  products: z.array(z.object({ name: text, variation: text })),
  customers: z.array(text),
  is_local: z.boolean(),
});

const distinct = <Item>(items: Array<Item | null>) =>
  [...new Map(items.map((item) => [JSON.stringify(item), item])).values()].filter((item) => item !== null);

/** The versions are those that were reported last, under any licence. */
function presentSite(site: { id: number; address: string; created_at: Date }, seats: Seat[]): z.infer<typeof siteView> {
  const latestFirst = seats
    .map(({ activation }) => activation)
    .sort((a, b) => Number(b.last_seen_at) - Number(a.last_seen_at));
  const reported = (field: 'server_version' | 'platform_version') =>
    latestFirst.find((seen) => seen[field])?.[field] ?? '';
  const lastSeenAt = latestFirst[0]?.last_seen_at ?? null;
  return {
    id: site.id,
    site_url: site.address,
    server_version: reported('server_version'),
    platform_version: reported('platform_version'),
    other: [],
    created_at: formatGmt(site.created_at),
    updated_at: formatGmt(lastSeenAt ?? site.created_at),
    last_activity: lastSeenAt && formatGmt(lastSeenAt),
  };
}

async function summarize({ db }: Context, seats: Seat[]) {
  const customers = [];
  for (const { license } of seats) customers.push(await RELATIONS.customer(db, license));
  return {
    active_licenses_count: seats.length,
    products: distinct(
      seats.map(({ license }) => ({ name: license.product_title, variation: license.variation_title })),
    ),
    customers: distinct(customers).map(({ full_name, email }) => full_name || email),
    is_local: seats.some(({ activation }) => activation.is_local === 1),
  };
}

async function presentSeat({ db, now }: Context, { activation, license }: Seat) {
  const view = presentLicense(now, license);
  return {
    id: activation.id,
    license_id: license.id,
    license_key: license.license_key,
    product_id: license.product_id,
    product_name: license.product_title,
    variation_title: license.variation_title,
    license_status: view.status,
    activation_status: 'active',
    is_local: activation.is_local,
    last_update_version: activation.product_version,
    last_update_date: activation.last_seen_at && formatGmt(activation.last_seen_at),
    customer: await RELATIONS.customer(db, license),
    order_id: license.order_id,
    expiration_date: view.expiration_date,
    activation_limit: view.limit,
    activation_count: view.activation_count,
    created_at: formatGmt(activation.created_at),
  };
}

const common = { access: 'licenses:read', errors: fluentCartErrors } as const;

export const siteRoutes: Route[] = [
  readRoute({
    ...common,
    path: PATH,
    summary: 'Search the sites on which licences have been activated',
    query: z.preprocess(foldQuery, z.strictObject({ ...searching, sort_by: sortName.default('id') })),
    response: z.object({ sites: numberedPageOf(listedSite) }),
    async handle(context, { query }) {
      const timeZone = query.user_tz ?? (await context.site()).timeZone;
      const page = { offset: (query.page - 1) * query.per_page, limit: query.per_page };
      const { sites, total } = await searchSites(context, {
        ...page,
        text: query.search,
        groups: advancedGroups(query, { now: context.now, timeZone, columns: SITE_COLUMNS }),
        sort: { field: SORT_FIELDS[query.sort_by], direction: query.sort_type },
      });
      const allSeats = await listSeatsOn(
        context.db,
        sites.map(({ id }) => id),
      );
      const data = [];
      for (const site of sites) {
        const seats = allSeats.filter(({ activation }) => activation.site_id === site.id);
        data.push({ ...presentSite(site, seats), ...(await summarize(context, seats)) });
      }
      return { sites: numberedPage(data, total, page) };
    },
  }),
  readRoute({
    ...common,
    path: `${PATH}/{id}`,
    summary: 'Show a site with its activations',
    params: idParams,
    query: z.preprocess(foldQuery, z.strictObject({ ...paging, per_page: wholeNumber(1, 100).default(15) })),
    response: z.object({
      site: siteView,
      activations: numberedPageOf(record),
      customers: z.array(record),
      orders: z.array(record),
    }),
    async handle(context, { params, query }) {
      const { db } = context;
      const site = await findSite(db, params.id);
      if (!site) throw notFound(`Site ${params.id}`);
      const seats = await listSeatsOn(db, [site.id]);
      const page = { offset: (query.page - 1) * query.per_page, limit: query.per_page };
      const activations = [];
      const orders = [];
      for (const seat of seats.slice(page.offset, page.offset + page.limit)) {
        activations.push(await presentSeat(context, seat));
        orders.push(await RELATIONS.order(db, seat.license));
      }
      return {
        site: presentSite(site, seats),
        activations: numberedPage(activations, seats.length, page),
        customers: distinct(activations.map(({ customer }) => customer)),
        orders: distinct(orders),
      };
    },
  }),
];
