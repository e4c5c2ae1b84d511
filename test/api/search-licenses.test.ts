import { sql } from 'kysely';
import { beforeAll, expect, test } from 'vitest';
import { exactMatches } from '../../sidecar/modules/licensing/licenses/search-licenses.ts';
import { licensesPath } from '../support/client.ts';
import { paidOrder } from '../support/orders.ts';
import { useSidecar } from '../support/sidecar.ts';

const sidecar = useSidecar();
const get = (query, path = '') => sidecar.api('GET', licensesPath(`${path}?${new URLSearchParams(query)}`));
const advanced = (...groups) => ({ filter_type: 'advanced', advanced_filters: JSON.stringify(groups) });
const where = (property, operator, value) => ({ source: ['license', property], operator, value });

beforeAll(async () => {
  const license_keys = 'KEY-ONE KEY-TWO KEY_THREE KEY-FOUR KEY-FIVE';
  await sidecar.addLicensedProduct({ id: 10, variations: [{ id: 15 }, { id: 16 }], settings: { license_keys } });
  const issue = (variation_id, email, first_name, limit, expiration_date) =>
    sidecar.issue(10, { variation_id, email, first_name, last_name: 'Smith', limit, expiration_date });
  await sidecar.asSite(await issue(15, 'ana@one.example', 'Ána', 1, null), 'https://shop.alpha.example').activate();
  await issue(16, 'bob@two.example', 'Bob', 5, '2027-03-01 03:00:00');
  await issue(15, 'ana@one.example', 'Ána', 10, '2026-12-18 12:00:00');
  const { entitlement_code } = await issue(16, 'cy@three.example', 'Cy', 0, null);
  await sidecar.succeed('POST', `/v1/entitlements/${entitlement_code}/cancel`);
  await sidecar.deliver(paidOrder([{ product_id: 10, variation_id: 15 }], { id: 4242 }));
});

test.each([
  [{}, [5, 4, 3, 2, 1]],
  [{ search: '', active_view: '', filter_type: 'simple' }, [5, 4, 3, 2, 1]],
  [{ active_view: 'active' }, [5, 2, 1]],
  [{ active_view: 'inactive' }, [5, 2]],
  [{ active_view: 'expired' }, [3]],
  [{ active_view: 'disabled' }, [4]],
  [{ search: 'key-two' }, [2]],
  [{ search: 'KEY-F' }, [5, 4]],
  [{ search: 'KEY_' }, [3]],
  [{ search: '%' }, []],
  [{ search: "' or 1=1 -- " }, []],
  [{ search: 'nonsense = 1' }, []],
  [{ search: '4242' }, [5]],
  [{ search: '424' }, [5]],
  [{ search: 'ANA@one.example' }, [3, 1]],
  [{ search: 'ana smith' }, [3, 1]],
  [{ search: 'https://www.shop.alpha.example/' }, [1]],
  [{ search: 'ALPHA' }, [1]],
  [{ search: 'ana smith', active_view: 'expired' }, [3]],
  [{ search: 'license_key = KEY-ONE' }, [1]],
  [{ search: 'key=*O' }, [2]],
  [{ search: 'key != KEY-F*' }, [3, 2, 1]],
  [{ search: 'limit >= 5' }, [3, 2]],
  [{ search: 'limit :: 1-5' }, [5, 2, 1]],
  [{ search: 'order_id != 4242' }, [4, 3, 2, 1]],
  [{ search: 'expiration_date :: 2026-12-01 - 2027-03-01' }, [3, 2]],
  [{ search: 'expiration_date = 2027-02-28' }, []],
  [{ search: 'expiration_date = 2027-02-28', user_tz: 'America/New_York' }, [2]],
  [advanced([{ source: ['product', 'product'], operator: 'in', value: [16] }]), [4, 2]],
  [advanced([where('customer_first_name', 'contains', 'an'), where('status', 'in', ['active'])]), [1]],
  [advanced([where('customer_last_name', '!=', 'smith')], [where('status', 'in', ['disabled', 'expired'])]), [5, 4, 3]],
  [advanced([where('license_key', 'not_contains', '-')]), [3]],
  [advanced([where('activation_count', '>', 0)]), [1]],
  [advanced([where('expiration_date', 'is_null', '')]), [4, 1]],
  [advanced([where('expiration_date', 'before', '2027-03-01')]), [3]],
  [advanced([where('expiration_date', 'after', '2027-03-01')]), [5]],
  [advanced([where('expiration_date', 'days_within', 3)]), [3]],
  [advanced([where('expiration_date', 'days_before', 4)]), []],
  [{ sort_by: 'limit', sort_type: 'ASC' }, [4, 1, 5, 2, 3]],
  [{ 'scopes[]': 'expired', include_ids: '1,2' }, [3, 2, 1]],
  [{ limit: 2, offset: 1 }, [4, 3]],
])('%o lists %j', async (query, ids) => {
  const { body } = await get(query);
  expect(
    body.licenses?.data.map(({ id }) => id),
    JSON.stringify(body.errors),
  ).toEqual(ids);
});

test.each([
  ['active_view', { active_view: 'paid' }],
  ['serch', { serch: 'x' }],
  ['search', { search: 'license_key = ' }],
  ['search', { search: 'key = *' }],
  ['search', { search: 'limit > many' }],
  ['sort_by', { sort_by: 'id; drop table' }],
  ['with.0', { with: 'secrets' }],
  ['with.0', { with: 'customer.orders' }],
  ['select.0', { select: '(select 1)' }],
  ['scopes.0', { scopes: 'delete' }],
  ['per_page', { per_page: 201 }],
  ['user_tz', { user_tz: 'Mars/Base' }],
  ['advanced_filters', { filter_type: 'advanced' }],
  ['advanced_filters', { advanced_filters: '{' }],
  ['advanced_filters', advanced()],
  ['advanced_filters.0', advanced([])],
  ['advanced_filters', advanced([where('password', '=', 'x')])],
  ['advanced_filters', advanced([where('status', 'in', [])])],
  ['advanced_filters', advanced([where('license_key', 'contains', '')])],
  ['advanced_filters', advanced([where('license_key', 'regexp', '.')])],
  ['advanced_filters', advanced([where('expiration_date', 'before', 'never')])],
])('a bad %s is refused, and does not list everything (%#)', async (field, query) => {
  const { status, body } = await get(query);
  expect({ status, fields: Object.keys(body.errors ?? {}) }).toEqual({ status: 422, fields: [field] });
});

test('a page has its totals, the chosen columns and the chosen relations', async () => {
  const query = [
    ['page', 3],
    ['per_page', 2],
    ['select', 'id,status'],
    ['with[0]', 'customer'],
    ['with[1]', 'activationsCount'],
  ];
  expect((await get(query)).body).toEqual({
    licenses: {
      current_page: 3,
      per_page: 2,
      total: 5,
      last_page: 3,
      data: [
        {
          id: 1,
          status: 'active',
          customer: expect.objectContaining({ email: 'ana@one.example' }),
          activations_count: 1,
        },
      ],
    },
  });
});

test("relations are named as FluentCart's own screen and models name them", async () => {
  const names = ['customer', 'product:ID,post_title', 'productVariant:id,variation_title', 'activations.site,labels'];
  const query = [...names, 'subscription', 'orderCount', 'customerCount'].map((name) => ['with[]', name]);
  expect((await get([['search', 'KEY-ONE'], ...query])).body.licenses.data).toMatchObject([
    {
      customer: { email: 'ana@one.example' },
      product: { ID: 10, post_title: 'My Plugin' },
      product_variant: { id: 15 },
      activations: [{ site: { site_url: 'shop.alpha.example' }, last_seen_at: '2026-12-21 10:14:00' }],
      labels: [],
      subscription: null,
      order_count: 0,
      customer_count: 1,
    },
  ]);
});

test("a customer's list has only their licences, with their relations", async () => {
  const related = { customer: { id: 1 }, product: { ID: 10 }, product_variant: { id: 15 }, order: null };
  expect((await get({ per_page: 10 }, '/customer/1')).body.licenses.data).toMatchObject([
    { id: 3, status: 'expired', activations_count: 0, ...related },
    { id: 1, activations_count: 1, ...related },
  ]);
  expect((await get({}, '/customer/999')).body.licenses).toMatchObject({ data: [], total: 0, last_page: 1 });
});

test.each(['KEY-ONE', '4242', 'ana@one.example', 'shop.alpha.example'])(
  'looking up %s scans no table',
  async (text) => {
    const { rows } =
      await sql`explain ${sql.raw(exactMatches(sidecar.db, text).compile().sql.replaceAll('?', `'${text}'`))}`.execute(
        sidecar.db,
      );
    expect(rows.filter(({ table, type }) => table?.startsWith('wp_') && ['ALL', 'index'].includes(type))).toEqual([]);
  },
);
