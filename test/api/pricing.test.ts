import { beforeAll, describe, expect, test } from 'vitest';
import { http } from '../support/client.ts';
import { TIERS } from '../support/orders.ts';
import { useSidecar } from '../support/sidecar.ts';

const sidecar = useSidecar({ now: '2027-03-01T12:00:00Z', options: { timezone_string: 'America/Sao_Paulo' } });
const post = (path, body) => sidecar.succeed('POST', `/v1${path}`, body);
const TEN = { currency: 'USD', lines: [{ unit_price: '10.00' }] };
const totals = (more) => post('/pricing/totals', { ...TEN, ...more });
const problemOf = async (path, body) => (await sidecar.api('POST', `/v1${path}`, body)).body.error?.message;
const refusalOf = (more) => problemOf('/pricing/totals', { ...TEN, ...more });

test('totals are given in minor units, for a key that may only read', async () => {
  const body = {
    currency: 'usd',
    lines: [{ unit_price: '11.90', quantity: '1', discount_percent: '15' }],
    fees: [{ key: 'Processing Fee!', label: 'Processing Fee', amount: 450 }],
  };
  const withScope = async (scope) =>
    http('POST', `${sidecar.url}/v1/pricing/totals`, {
      body,
      headers: { Authorization: `Bearer ${(await sidecar.newKey(scope)).key}` },
    });
  expect((await withScope('pricing:read')).body.data).toMatchObject({
    ...{ currency: 'USD', subtotal: 1190, coupon_discount_total: 0, manual_discount_total: 179, fee_total: 450 },
    ...{ shipping_total: 0, tax_total: 0, shipping_tax: 0, total_amount: 1461 },
    fees: [{ key: 'processingfee', source: 'custom', taxable: false, meta: {} }],
  });
  expect((await withScope('licenses:read')).status).toBe(403);
});

const second = (fields) => ({ lines: [...TEN.lines, { unit_price: '1', ...fields }] });
const fee = (fields) => ({ fees: [{ key: 'a', label: 'A', amount: 1, ...fields }] });

test.each([
  [second({ unit_price: '-0.01' }), 'lines.1.unit_price must not be negative.'],
  [second({ unit_price: '1,50' }), 'lines.1.unit_price must be a decimal like "11.90".'],
  [second({ unit_price: 1e21 }), 'lines.1.unit_price must be at most 999999999999.'],
  [second({ unit_price: '0.1234567' }), 'lines.1.unit_price must have at most 6 decimals.'],
  [second({ unit_price: undefined }), 'lines.1.unit_price is required.'],
  [
    second({ unit_price: '99999999', quantity: '1000' }),
    'lines.1.unit_price comes to more than the limit of 9999999999.99 USD.',
  ],
  [second({ unit_price: '9999999999' }), 'lines comes to more than the limit of 9999999999.99 USD.'],
  [second({ quantity: -1 }), 'lines.1.quantity must not be negative.'],
  [second({ quantity: '0.0' }), 'lines.1.quantity must be more than 0.'],
  [second({ discount_percent: '100.01' }), 'lines.1.discount_percent must be at most 100.'],
  [second({ discount_amount: '1.01' }), 'lines.1.discount_amount must be at most the unit price, 1.'],
  [second({ currency: 'eur' }), 'lines.1.currency is EUR, but the whole is in USD.'],
  [second({ product_id: 404 }), 'lines.1.product_id is not a known product.'],
  [second({ tax_rate_ids: [404] }), 'lines.1.tax_rate_ids.0 is not an active tax rate.'],
  [second({ price: '1' }), 'lines.1.price is not a known field.'],
  [fee({ amount: -450 }), 'fees.0.amount must be at least 1.'],
  [fee({ amount: 4.5 }), 'fees.0.amount must be a whole number.'],
  [fee({ key: '!!' }), 'fees.0.key must have a letter, a digit, - or _.'],
  [fee({ label: undefined }), 'fees.0.label is required.'],
  [fee({ currency: 'BRL' }), 'fees.0.currency is BRL, but the whole is in USD.'],
  [{ discounts: [{ amount: '1', percent: '1' }] }, 'discounts.0.amount or percent is required, but not both.'],
  [{ shipping: { amount: '-1' } }, 'shipping.amount must not be negative.'],
  [{ tax_mode: 'inclusive', taxes: [{ amount: '1' }] }, 'taxes.0.amount cannot be included in prices; give a percent.'],
  [{ lines: Array(2001).fill(TEN.lines[0]) }, 'lines must have at most 2000 items.'],
  [{ coupons: ['ﬃ'.repeat(64)] }, 'coupons.0 must be at most 64 characters.'],
  [{ currency: 'US' }, 'currency must be a currency code like USD.'],
])('bad input is refused by line and field: %#', async (more, message) => {
  expect(await refusalOf(more)).toBe(message);
});

test('a number too large for JSON to hold is refused by name', async () => {
  const body = '{"currency": "USD", "lines": [{"unit_price": 1e400}]}';
  expect(await problemOf('/pricing/totals', body)).toBe('lines.0.unit_price must be a decimal like "11.90".');
});

test("a catalog line takes its title and its price in the currency from the product's variation", async () => {
  const { id } = await sidecar.addProduct({ variations: TIERS.variations });
  const prices = [
    { variation_id: 2, currency: 'USD', unit_price: '99.00' },
    { variation_id: 2, currency: 'JPY', unit_price: '15000' },
  ];
  await sidecar.succeed('PUT', `/v1/products/${id}/list-prices`, { prices });
  const lines = [{ product_id: id, variation_id: 2, quantity: 2 }];
  expect((await totals({ lines })).lines).toMatchObject([{ title: 'My Plugin – Team', subtotal: 19_800 }]);
  expect((await totals({ lines, currency: 'JPY' })).total_amount).toBe(30_000);
  expect((await totals({ lines: [{ ...lines[0], unit_price: '80' }] })).total_amount).toBe(16_000);
  expect(await refusalOf({ lines, currency: 'EUR' })).toBe(
    `lines.0.unit_price is required, since product ${id} has no list price in EUR.`,
  );
  expect(await refusalOf({ lines: [{ product_id: id }] })).toBe('lines.0.variation_id must be one of 1, 2, 3, 4.');
  expect(await refusalOf({ lines: [{ ...lines[0], quantity: '1.5' }] })).toMatch('quantity must be a whole number');
  const twice = await sidecar.api('PUT', `/v1/products/${id}/list-prices`, { prices: [prices[0], prices[0]] });
  expect(twice.body.error.message).toBe('prices.1.currency is given twice for the variation.');
  expect((await sidecar.succeed('GET', `/v1/products/${id}/list-prices`)).prices).toHaveLength(2);
});

test("the tax library rounds a typed rate, and applies the buyer's country's and state's until one is retired", async () => {
  expect((await post('/tax-rates', { name: 'Odd', percent: '10.55555' })).percent).toBe('10.5556');
  const gst = await post('/tax-rates', { name: 'GST', percent: '5', country: 'ca' });
  const pst = await post('/tax-rates', { name: 'PST', percent: '7', country: 'CA', state: 'bc' });
  const taxIn = async (address, more) => (await totals({ address, ...more })).tax_total;
  const columbia = { country: 'CA', state: 'CA-BC' };
  expect([await taxIn(columbia), await taxIn({ country: 'CA', state: 'AB' }), await taxIn({ country: 'US' })]).toEqual([
    120, 50, 0,
  ]);
  expect([await taxIn(columbia, { tax_rate_ids: [] }), await taxIn(null, { tax_rate_ids: [pst.id] })]).toEqual([0, 70]);
  expect(await taxIn(columbia, second({ tax_rate_ids: [gst.id] }))).toBe(125);
  await sidecar.succeed('PATCH', `/v1/tax-rates/${pst.id}`, { active: false });
  expect(await taxIn(columbia)).toBe(50);
  expect(await sidecar.succeed('GET', '/v1/tax-rates?country=CA')).toEqual([{ ...pst, active: false }, gst]);
});

describe('a coupon', () => {
  const product = {};
  beforeAll(async () => {
    Object.assign(product, await sidecar.addProduct({ class: 'ORD' }));
  });
  const cartWith = async (coupons, email) => (await post('/carts', { ...TEN, coupons, email })).id;
  const checkOut = (id) => sidecar.api('POST', `/v1/carts/${id}/checkout`);

  test('says why it does not apply', async () => {
    await post('/coupons', { code: 'euro', amount: '5', currency: 'EUR' });
    await post('/coupons', { code: 'BIG', percent: '5', currency: 'USD', minimum_subtotal: '10.01' });
    await post('/coupons', { code: 'ONLY', percent: '5', product_ids: [product.id] });
    await post('/coupons', { code: 'OFF', percent: '5', active: false });
    const causes = await Promise.all(
      [['EURO'], ['big'], ['ONLY'], ['OFF'], ['NONE'], ['OFF', 'off']].map((coupons) => refusalOf({ coupons })),
    );
    expect(causes).toEqual([
      'coupons.0 is for EUR, not for USD.',
      'coupons.0 needs a subtotal of at least 10.01 USD.',
      'coupons.0 is not for any of these products.',
      'coupons.0 is no longer offered.',
      'coupons.0 is not a known coupon.',
      'coupons.1 is given twice.',
    ]);
  });

  test.each([
    [{ amount: '5' }, 'currency is required with amount.'],
    [{ amount: '5.5', currency: 'JPY' }, 'amount must have at most 0 decimals in JPY.'],
    [{ percent: '0.001' }, 'percent must be more than 0.'],
    [{ percent: '5', duration: 'repeating' }, 'periods is required when the duration is repeating, and only then.'],
    [{ percent: '5', expires_at: '2027-02-30' }, 'expires_at must be a date like 2030-12-31, or a date and time.'],
    [{ percent: '5', code: 'Euro' }, 'There is a coupon EURO already.'],
  ])('is not made from %j', async (fields, message) => {
    expect(await problemOf('/coupons', { code: 'NEW', ...fields })).toBe(message);
  });

  test('is not used past its limit by simultaneous buyers, and a cancelled order gives its use back', async () => {
    const { id } = await post('/coupons', { code: 'FIRST3', percent: '50', max_redemptions: 3 });
    await post('/coupons', { code: 'ALSO', percent: '1' });
    const carts = [];
    for (let buyer = 0; buyer < 12; buyer++)
      carts.push(await cartWith(buyer % 2 ? ['FIRST3', 'ALSO'] : ['ALSO', 'FIRST3'], `buyer${buyer}@example.com`));
    const answers = await Promise.all(carts.map(checkOut));
    expect(answers.map(({ status }) => status).sort()).toEqual([...Array(3).fill(200), ...Array(9).fill(422)]);
    expect((await sidecar.succeed('GET', `/v1/coupons/${id}`)).redemptions).toBe(3);

    await post(`/orders/${answers.find(({ status }) => status === 200).body.data.ref}/cancel`);
    expect((await checkOut(carts[answers.findIndex(({ status }) => status === 422)])).status).toBe(200);
    expect(await refusalOf({ coupons: ['FIRST3'] })).toBe('coupons.0 has been used up.');
    await sidecar.succeed('PATCH', `/v1/coupons/${id}`, { max_redemptions: null });
    expect((await totals({ coupons: ['FIRST3'] })).total_amount).toBe(500);
  });

  test('holds its limit for one customer who checks out several carts at once', async () => {
    await post('/coupons', { code: 'WELCOME', percent: '50', max_per_customer: 1 });
    const carts = [];
    for (const email of ['ana@example.com', 'ANA@example.com', 'ana@example.com'])
      carts.push(await cartWith(['WELCOME'], email));
    expect((await Promise.all(carts.map(checkOut))).map(({ status }) => status).sort()).toEqual([200, 422, 422]);
    expect(await refusalOf({ coupons: ['WELCOME'], email: 'ana@example.com' })).toMatch('used by this customer');
    expect((await checkOut(await cartWith(['WELCOME'], 'bo@example.com'))).status).toBe(200);
  });

  test("runs from the first second to the last of its days in the site's time zone", async () => {
    const dates = { starts_at: '2027-03-02', expires_at: '2027-03-03' };
    await post('/coupons', { code: 'SPRING', percent: '10', duration: 'repeating', periods: 2, ...dates });
    const at = (now, more) => sidecar.setClock(now).then(() => refusalOf({ coupons: ['SPRING'], ...more }));
    expect(await at('2027-03-02T02:59:59Z')).toMatch('cannot be used before');
    expect([await at('2027-03-02T03:00:00Z'), await at('2027-03-04T02:59:59Z')]).toEqual([undefined, undefined]);
    const late = await cartWith(['SPRING'], 'late@example.com');
    expect(await at('2027-03-04T03:00:00Z')).toBe('coupons.0 has expired.');
    expect((await checkOut(late)).body.error.message).toBe('coupons.0 has expired.');
    const inPeriod = async (period) => (await totals({ coupons: ['SPRING'], period })).total_amount;
    expect([await inPeriod(2), await inPeriod(3)]).toEqual([900, 1000]);
  });
});
