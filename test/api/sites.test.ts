import { beforeAll, expect, test } from 'vitest';
import { useSidecar } from '../support/sidecar.ts';

const sidecar = useSidecar({ now: '2026-03-01T10:00:00Z' });
const sites = (rest = '') => sidecar.api('GET', `/wp-json/fluent-cart/v2/licensing/sites${rest}`);
const filter = (name, operator, value) => ({
  advanced_filters: JSON.stringify([[{ source: ['site', name], operator, value }]]),
});
const licenses = {};

beforeAll(async () => {
  const forms = await sidecar.addLicensedProduct({ title: 'Forms', variations: [{ id: 1, title: 'Agency' }] });
  licenses.forms = await sidecar.issue(forms.id, {
    limit: 5,
    first_name: 'Zoë',
    last_name: 'Ng',
    email: 'zoe@example.com',
  });
  licenses.seo = await sidecar.issue((await sidecar.addLicensedProduct({ title: 'SEO' })).id, {
    email: 'sam@example.com',
  });
  for (const url of ['shop.example', 'dev.shop.example', 'blog.example']) {
    await sidecar.asSite(licenses.forms, url).activate({ server_version: '7.4', platform_version: '6.1' });
  }
  await sidecar.setClock('2026-03-05T10:00:00Z');
  await sidecar
    .asSite(licenses.seo, 'https://www.shop.example/')
    .activate({ server_version: '8.3', current_version: '1.0.0' });
});

test('a site is listed once, with all that is licensed on it and the versions it last reported', async () => {
  expect((await sites('?search=HTTPS://shop.example/')).body.sites).toEqual({
    current_page: 1,
    per_page: 10,
    total: 1,
    last_page: 1,
    data: [
      {
        id: 1,
        site_url: 'shop.example',
        server_version: '8.3',
        platform_version: '6.1',
        other: [],
        created_at: '2026-03-01 10:00:00',
        updated_at: '2026-03-05 10:00:00',
        last_activity: '2026-03-05 10:00:00',
        active_licenses_count: 2,
        products: [
          { name: 'SEO', variation: '' },
          { name: 'Forms', variation: 'Agency' },
        ],
        customers: ['sam@example.com', 'Zoë Ng'],
        is_local: false,
      },
    ],
  });
});

test.each([
  [{}, ['blog.example', 'dev.shop.example', 'shop.example']],
  [{ search: 'SHOP' }, ['dev.shop.example', 'shop.example']],
  [{ search: '%' }, []],
  [{ sort_by: 'site_url', sort_type: 'desc', per_page: 2, page: 2 }, ['blog.example']],
  [{ sort_by: 'last_activity', per_page: 1 }, ['shop.example']],
  [filter('is_local', '=', 1), ['dev.shop.example']],
  [filter('server_version', '=', '8.*'), ['shop.example']],
  [filter('last_activity', 'after', '2026-03-02'), ['shop.example']],
  [filter('customer_last_name', '=', 'nobody'), []],
  [filter('status', 'in', ['expired']), []],
])('the list for %j', async (query, expected) => {
  expect((await sites(`?${new URLSearchParams(query)}`)).body.sites.data.map(({ site_url }) => site_url)).toEqual(
    expected,
  );
});

test.each([
  [{ colour: 'red' }],
  [filter('colour', '=', 'red')],
  [filter('site_url', '=', '')],
  [{ filter_type: 'advanced' }],
])('%j is refused', async (query) => expect((await sites(`?${new URLSearchParams(query)}`)).status).toBe(422));

test("a site's page has its activations, newest first, and their customers", async () => {
  expect((await sites('/1?per_page=1')).body).toMatchObject({
    site: { site_url: 'shop.example' },
    activations: {
      total: 2,
      last_page: 2,
      data: [
        {
          license_key: licenses.seo.license_key,
          product_name: 'SEO',
          last_update_version: '1.0.0',
          activation_limit: 1,
        },
      ],
    },
    customers: [{ email: 'sam@example.com' }],
    orders: [],
  });
  expect((await sites('/99')).status).toBe(404);
});
