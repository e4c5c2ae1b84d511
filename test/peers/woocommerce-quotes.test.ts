import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, test } from 'vitest';
import { http } from '../support/client.ts';
import { deliverWebhook, STORAGES, setUpWooCommerce, sweep, unheard } from '../support/shops.ts';
import { useStore } from '../support/store.ts';
import { newVisitor } from '../support/visitor.ts';

const { GATEHOUSE_TEST_WORDPRESS_DIR: wordpressSource, GATEHOUSE_TEST_WOOCOMMERCE_DIR: woocommerce } = process.env;

describe.skipIf(!wordpressSource || !woocommerce).each(STORAGES)('Quotes in WooCommerce, in %s', (storage) => {
  const store = useStore({ wordpressSource, plugins: [woocommerce] });
  const get = (path) => store.succeed('GET', `/v1${path}`);
  const post = (path, body) => store.succeed('POST', `/v1${path}`, body);
  const onOrder = ({ order }, code) => store.php(`$order = wc_get_order(${order.split(':')[1]}); ${code}`);
  const countOrders = () =>
    store.php(`return count(wc_get_orders(['limit' => -1, 'type' => 'shop_order', 'return' => 'ids']));`);
  const held = ({ order }) => store.settle().then(async () => (await get(`/entitlements?order=${order}`)).reverse());
  const shop = {};

  beforeAll(async () => {
    await setUpWooCommerce(store, storage);
    shop.plugin = await store.php(`
      $product = new WC_Product_Simple();
      $product->set_props(['name' => 'Pro', 'regular_price' => '20', 'sale_price' => '11.90', 'virtual' => true]);
      return $product->save();`);
    await store.settle();
    await store.addLicensedProduct({ id: shop.plugin });
    shop.hours = (await store.addProduct({ id: 90_001, title: 'Hours', class: 'SVC' })).id;
    shop.ana = await store.addUser('ana', [], 'ana@example.com');
  });

  async function sentQuote(more) {
    const { id } = await post('/quotes', {
      ...{ currency: 'USD', email: 'ana@example.com', address: { country: 'DE' } },
      lines: [
        { product_id: shop.plugin, discount_percent: '15' },
        { title: 'Set-up <i>fast</i>', unit_price: '80', quantity: '2.5', class: 'SVC' },
        { product_id: shop.hours, unit_price: '33.33', quantity: 3 },
      ],
      fees: [{ key: 'rush', label: 'Rush', amount: 450, taxable: true }],
      shipping: { amount: '5' },
      discounts: [{ percent: '7.5' }],
      taxes: [{ label: 'VAT', percent: '19' }],
      ...more,
    });
    return post(`/quotes/${id}/send`);
  }
  const accepted = async (more) => post(`/quotes/${(await sentQuote(more)).id}/accept`);
  const cents = (quote) =>
    onOrder(
      quote,
      `$items = $order->get_items(['line_item', 'fee', 'shipping']);
      $sum = array_sum(array_map(fn ($item) => $item->get_total() + $item->get_total_tax(), $items));
      return array_map(fn ($amount) => (int) round($amount * 100), [$order->get_total(), $sum, $order->get_total_tax()]);`,
    );
  const expected = ({ total_amount, tax_total, shipping_tax }) => [
    total_amount,
    total_amount,
    tax_total + shipping_tax,
  ];

  test("clicks make one order with the quote's amounts, and paying on its page delivers to the organization", async () => {
    const { id: organization_id } = await post('/organizations', { name: 'Acme' });
    await post(`/organizations/${organization_id}/members`, {
      email: 'ana@example.com',
      role: 'member',
      scopes: ['quotes'],
    });
    const { id, total_amount } = await sentQuote({ organization_id });
    const click = () => http('POST', `${store.site.url}/?rest_route=/gatehouse/v1/me/quotes/${id}/accept`, shop.ana);
    expect((await Promise.all([click(), click(), click()])).map(({ status }) => status)).toEqual([200, 200, 200]);
    await store.settle();
    const quote = (await click()).body.data;
    expect([total_amount, await countOrders(), await cents(quote)]).toEqual([35_264, 1, expected(quote)]);
    expect((await store.mailTo('ana@example.com')).at(-1).text).toContain(quote.pay_url);

    const visit = newVisitor();
    const submit = (url, fields) => visit(url, { method: 'POST', body: new URLSearchParams(fields) });
    await submit(`${store.site.url}/wp-login.php`, { log: 'ana', pwd: 'password of ana' });
    const { text } = await visit(quote.pay_url);
    expect(text).toMatch(/Set-up &lt;i&gt;fast&lt;\/i&gt; × 2\.5.*Rush.*VAT 19%.*56\.30.*352\.64/s);
    const nonce = /name="woocommerce-pay-nonce" value="(\w+)"/.exec(text)[1];
    await submit(quote.pay_url, { woocommerce_pay: 1, payment_method: 'card', 'woocommerce-pay-nonce': nonce });

    const given = await held(quote);
    expect(given.map((one) => [one.class, one.licenses.length, one.organization_id])).toEqual([
      ['PLG', 1, organization_id],
      ['SVC', 0, organization_id],
    ]);
    expect(given[1].title).toBe('Set-up <i>fast</i> × 2.5, Hours');
    expect(await get(`/quotes/${id}`)).toMatchObject({ status: 'fulfilled', pay_url: null });
    await deliverWebhook(store, 'order.updated', Number(quote.order.split(':')[1]));
    expect((await held(quote)).map(({ code, status }) => [code, status])).toEqual(
      given.map(({ code }) => [code, 'active']),
    );

    await post('/refunds', { entitlement_code: given[1].code });
    await store.settle();
    const refunded = await onOrder(quote, 'return (int) round($order->get_total_refunded() * 100);');
    expect([refunded, (await held(quote)).map(({ status }) => status)]).toEqual([
      quote.lines[1].total + quote.lines[2].total,
      ['active', 'cancelled'],
    ]);
  });

  test("saving the order's screen keeps its tax, and removing a joined line keeps the entitlement", async () => {
    const quote = await accepted();
    const screen = await onOrder(quote, 'return $order->get_edit_order_url();');
    const visit = newVisitor();
    const login = new URLSearchParams({ log: store.info.admin.username, pwd: store.info.admin.password });
    await visit(`${store.site.url}/wp-login.php`, { method: 'POST', body: login });
    // The first visit to wp-admin is led to WooCommerce's set-up.
    await visit(screen);
    const [form, action] = /<form name="(?:order|post)" action="([^"]*)".*?<\/form>/s.exec((await visit(screen)).text);
    const decoded = (html) => html.replaceAll('&#038;', '&').replaceAll('&amp;', '&');
    const body = new URLSearchParams({ order_status: 'wc-processing', customer_user: '', _payment_method: '' });
    for (const [tag] of form.matchAll(/<input\b(?![^>]*type="(?:checkbox|submit|button))[^>]*>/gs)) {
      const [name, value] = ['name', 'value'].map((field) => new RegExp(`\\s${field}=["']([^"']*)`).exec(tag)?.[1]);
      if (name) body.append(name, decoded(value ?? ''));
    }
    await visit(new URL(decoded(action), screen).href, { method: 'POST', body });
    const given = await held(quote);
    expect([await cents(quote), given.length]).toEqual([expected(quote), 2]);
    expect(await onOrder(quote, 'return array_column($order->get_tax_totals(), "label");')).toEqual(['VAT 19%']);

    await sleep(1100);
    await onOrder(quote, `$order->remove_item(array_keys($order->get_items())[1]); $order->calculate_totals(false);`);
    await deliverWebhook(store, 'order.updated', Number(quote.order.split(':')[1]));
    expect((await held(quote)).map(({ code, status }) => [code, status])).toEqual(
      given.map(({ code }) => [code, 'active']),
    );
  });

  test("a variation that only shares its number with a product does not get that product's price", async () => {
    await store.addProduct({ id: 90_002, class: 'SVC', variations: [{ id: shop.plugin, title: 'Large' }] });
    const answer = await store.api('POST', '/v1/pricing/totals', { currency: 'USD', lines: [{ product_id: 90_002 }] });
    expect(answer.body.error.message).toMatch('has no list price');
  });

  test("paying through the Store API keeps included tax, whatever the shop's own rates are", async () => {
    await store.php(`update_option('woocommerce_calc_taxes', 'yes');
      WC_Tax::_insert_tax_rate(['tax_rate_country' => 'DE', 'tax_rate' => '30', 'tax_rate_name' => 'Shop']);`);
    const quote = await accepted({ tax_mode: 'inclusive' });
    const [id, key] = await onOrder(quote, 'return [$order->get_id(), $order->get_order_key()];');
    const api = `${store.site.url}/?rest_route=/wc/store/v1`;
    const visit = newVisitor();
    const headers = { Nonce: (await visit(`${api}/cart`)).headers.get('nonce') };
    const address = {
      first_name: 'Ana',
      last_name: 'S',
      address_1: 'Weg 1',
      city: 'Berlin',
      postcode: '10115',
      country: 'DE',
      state: '',
    };
    const email = 'ana@example.com';
    const body = {
      key,
      billing_email: email,
      billing_address: { ...address, email },
      shipping_address: address,
      payment_method: 'card',
    };
    expect((await visit(`${api}/checkout/${id}`, { method: 'POST', headers, body })).body).toMatchObject({
      status: 'processing',
    });
    expect([await cents(quote), (await held(quote)).length]).toEqual([expected(quote), 2]);
    expect(await onOrder(quote, 'return array_column($order->get_tax_totals(), "label");')).toEqual(['VAT 19%']);
  });

  test.each([
    ['dies halfway', `add_action('woocommerce_new_order_item', fn () => exit);`],
    ['throws halfway', `add_action('woocommerce_new_order_item', fn () => throw new Exception('No'));`],
    ['loses its answer', `add_filter('woocommerce_get_checkout_payment_url', fn () => exit);`],
  ])('when WordPress %s, the retry leaves one whole order', async (_fault, code) => {
    const before = await countOrders();
    const mend = await store.addSiteCode(code);
    const { id, order } = await accepted();
    await store.settle();
    await mend();
    await store.settle(3_600_000);
    const quote = await get(`/quotes/${id}`);
    expect([order, (await countOrders()) - before, await cents(quote)]).toEqual([null, 1, expected(quote)]);
  });

  test('a payment whose report is lost is found by the sweep', async () => {
    const quote = await accepted();
    await unheard(store, () => onOrder(quote, '$order->payment_complete();'));
    expect((await get(`/quotes/${quote.id}`)).status).toBe('accepted');
    await sweep(store);
    expect([(await held(quote)).length, (await get(`/quotes/${quote.id}`)).status]).toEqual([2, 'fulfilled']);
  });

  test('a free quote is delivered at once', async () => {
    const { id } = await accepted({ discounts: [{ percent: '100' }], fees: [], shipping: null });
    await store.settle();
    expect(await get(`/quotes/${id}`)).toMatchObject({
      status: 'fulfilled',
      order: expect.stringMatching(/^woocommerce:/),
    });
  });

  test('amounts that the shop would round make an order of our own', async () => {
    const quote = await accepted({ currency: 'KWD', lines: [{ title: 'Audit', unit_price: '1.235' }] });
    expect(quote.order).toMatch(/^gatehouse:/);
  });
});
