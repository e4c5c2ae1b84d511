import { beforeAll, describe, expect, test } from 'vitest';
import { http } from '../support/client.ts';
import { termsOf } from '../support/orders.ts';
import { useStore } from '../support/store.ts';
import { linkFor, newVisitor } from '../support/visitor.ts';

const { GATEHOUSE_TEST_WORDPRESS_DIR: wordpressSource, GATEHOUSE_TEST_WOOCOMMERCE_DIR: woocommerce } = process.env;

const ADDRESS = {
  first_name: 'Zoë',
  last_name: 'Example',
  address_1: 'Weg 1',
  city: 'Berlin',
  postcode: '10115',
  country: 'DE',
  email: 'payer@example.com',
};

describe.skipIf(!wordpressSource || !woocommerce)("WooCommerce's checkout, from a licence's links", () => {
  const store = useStore({ wordpressSource, plugins: [woocommerce] });
  const product = {};

  beforeAll(async () => {
    const [id, solo, team] = await store.php(`
      update_option('woocommerce_coming_soon', 'no');
      update_option('woocommerce_cheque_settings', ['enabled' => 'yes']);
      $sites = new WC_Product_Attribute();
      $sites->set_name('sites');
      $sites->set_options(['1', '5']);
      $sites->set_variation(true);
      $product = new WC_Product_Variable();
      $product->set_props(['name' => 'My Plugin', 'attributes' => [$sites]]);
      $ids = [$product->save()];
      foreach (['1' => '49.90', '5' => '99.00'] as $count => $price) {
        $variation = new WC_Product_Variation();
        $variation->set_props(['parent_id' => $ids[0], 'attributes' => ['sites' => "$count"], 'regular_price' => $price, 'virtual' => true]);
        $ids[] = $variation->save();
      }
      return $ids;`);
    Object.assign(product, { id, solo, team });
    await store.addLicensedProduct({
      id,
      variations: [{ id: solo }, { id: team }],
      settings: { variations: [termsOf(solo, 1), termsOf(team, 5)] },
    });
    await store.succeed('PUT', `/v1/products/${id}/upgrade-paths`, {
      paths: [{ from_variation_id: solo, to_variation_id: team }],
    });
  });

  const issue = () => store.issue(product.id, { variation_id: product.solo, expiration_date: '2040-03-01 12:00:00' });
  const current = ({ id }) => store.settle().then(() => store.succeed('GET', `/v1/licenses/${id}`));
  const onOrder = (id, code) => store.php(`$order = wc_get_order(${id}); ${code}`);
  const refund = (id) => onOrder(id, `wc_create_refund(['order_id' => ${id}, 'amount' => $order->get_total()]);`);

  /** Opens a link, and gives the calls that the block checkout then makes. */
  async function follow(link, visit = newVisitor()) {
    expect((await visit(link)).location).toMatch(/checkout/);
    const storeApi = `${store.site.url}/wp-json/wc/store/v1`;
    const cart = await visit(`${storeApi}/cart`);
    const post = async (path, body) =>
      (await visit(storeApi + path, { method: 'POST', body, headers: { Nonce: cart.headers.get('nonce') } })).body;
    return {
      visit,
      cart: cart.body,
      post,
      checkOut: () => post('/checkout', { billing_address: ADDRESS, payment_method: 'cheque' }),
    };
  }

  test('a renewal link opened twice is one line, whose payment extends the key and whose refund takes that back', async () => {
    const license = await issue();
    const link = linkFor(store, 'renew_license', license);
    const { cart, post, checkOut } = await follow(link, (await follow(link)).visit);
    expect(cart.items).toMatchObject([
      { id: product.solo, quantity: 1, item_data: [{ value: 'Renewal of your existing key' }] },
    ]);
    expect(JSON.stringify(cart)).not.toMatch(new RegExp(`owner@example.com|${license.license_key}`));
    await post('/cart/update-item', { key: cart.items[0].key, quantity: 3 });

    const { order_id } = await checkOut();
    expect((await current(license)).expiration_date).toBe('2040-03-01 12:00:00');
    expect(
      await onOrder(
        order_id,
        `$order->payment_complete(); $order->update_status('completed'); return $order->get_total();`,
      ),
    ).toBe('49.90');
    expect(await current(license)).toMatchObject({
      expiration_date: '2041-03-01 12:00:00',
      customer_id: license.customer_id,
    });
    expect(await store.entitlementsOf({ id: order_id })).toEqual([]);
    await refund(order_id);
    expect(await current(license)).toMatchObject({ status: 'inactive', expiration_date: '2040-03-01 12:00:00' });
  });

  test('an upgrade costs the difference in the classic checkout, is not sold twice, and its refund reverts it', async () => {
    const license = await issue();
    const link = linkFor(store, 'upgrade_license', license, { variation_id: product.team });
    const [{ visit }, stale] = [await follow(link), await follow(link)];
    const page = await store.php(
      `return get_permalink(wp_insert_post(['post_type' => 'page', 'post_status' => 'publish', 'post_title' => 'Pay', 'post_content' => '[woocommerce_checkout]']));`,
    );
    const [, nonce] = /name="woocommerce-process-checkout-nonce" value="(\w+)"/.exec((await visit(page)).text);
    const billing = Object.entries(ADDRESS).map(([name, value]) => [`billing_${name}`, value]);
    const body = new URLSearchParams([
      ...billing,
      ['payment_method', 'cheque'],
      ['woocommerce-process-checkout-nonce', nonce],
    ]);
    const { order_id } = (await visit(`${store.site.url}/?wc-ajax=checkout`, { method: 'POST', body })).body;

    expect(await onOrder(order_id, '$order->payment_complete(); return $order->get_total();')).toBe('49.10');
    expect(await current(license)).toMatchObject({
      variation_id: product.team,
      limit: 5,
      expiration_date: license.expiration_date,
    });
    expect(JSON.stringify(await stale.checkOut())).toContain('has changed');
    await refund(order_id);
    expect(await current(license)).toMatchObject({ variation_id: product.solo, limit: 1 });
  });

  describe("an entitlement's link from the portal", () => {
    const setPrice = (id, price) =>
      store.php(`$product = wc_get_product(${id}); $product->set_regular_price('${price}'); $product->save();`);

    async function pay(link) {
      const { order_id } = await (await follow(link)).checkOut();
      const total = await onOrder(order_id, '$order->payment_complete(); return $order->get_total();');
      await store.settle();
      return { order_id, total };
    }

    /** Bought by a signed-in admin, who can then use the portal. */
    async function buy(variationId, quantity = 1) {
      const id = await store.php(`$order = wc_create_order(['customer_id' => 1]);
        $order->set_address(['email' => 'payer@example.com', 'country' => 'DE'], 'billing');
        $order->add_product(wc_get_product(${variationId}), ${quantity});
        $order->calculate_totals();
        $order->payment_complete();
        return $order->get_id();`);
      await store.settle();
      const [{ code }] = await store.entitlementsOf({ id });
      const govern = (renewal) => store.succeed('PUT', `/v1/policies/entitlement/${code}`, { renewal });
      await govern({ early_renewal_days: 1500 });
      const url = `${store.site.url}/wp-json/gatehouse/v1/me/entitlements/${code}/renew`;
      return {
        govern,
        held: async () => (await store.entitlementsOf({ id }))[0],
        link: async (body = {}) => (await http('POST', url, { body, headers: store.asAdmin })).body.data.checkout_url,
      };
    }
    const yearOf = ({ expires_at }) => Number(expires_at.slice(0, 4));

    test("costs what was first paid, with tax entered or added, or today's price", async () => {
      await store.php(`update_option('woocommerce_calc_taxes', 'yes'); update_option('woocommerce_default_country', 'DE');
        WC_Tax::_insert_tax_rate(['tax_rate_country' => 'DE', 'tax_rate' => '19', 'tax_rate_name' => 'VAT']);`);
      const totals = [];
      for (const includesTax of ['yes', 'no']) {
        await store.php(`update_option('woocommerce_prices_include_tax', '${includesTax}');`);
        await setPrice(product.solo, '9.99');
        const sale = await buy(product.solo, 2);
        const before = await sale.held();
        await setPrice(product.solo, '20');
        totals.push((await pay(await sale.link())).total);
        await sale.govern({ renewal_pricing: 'current' });
        totals.push((await pay(await sale.link())).total);
        expect(yearOf(await sale.held())).toBe(yearOf(before) + 2);
      }
      expect(totals).toEqual(['19.98', '40.00', '23.78', '47.60']);
      await store.php(`update_option('woocommerce_calc_taxes', 'no');`);
      await setPrice(product.solo, '49.90');
    });

    test('moves to a cheaper variation only if the policy allows, and is not paid twice', async () => {
      const sale = await buy(product.team);
      const link = await sale.link({ variation_id: product.solo });
      await sale.govern({ block_downgrade_at_renewal: true });
      expect(await newVisitor()(link)).toMatchObject({ status: 409, text: expect.stringContaining('cheaper') });
      await sale.govern({ block_downgrade_at_renewal: false, early_renewal_days: 30 });
      const stale = await follow(link);
      expect((await pay(link)).total).toBe('49.90');
      expect(await sale.held()).toMatchObject({ variation_id: product.solo, licenses: [{ limit: 1 }] });
      expect(JSON.stringify(await stale.checkOut())).toContain('has changed');
      expect((await newVisitor()(link)).text).toContain('renewed already');
    });
  });

  test("WooCommerce's webhook alone carries the mark", async () => {
    const license = await issue();
    const { order_id } = await (await follow(linkFor(store, 'renew_license', license))).checkOut();
    const order = await store.php(
      `wp_set_current_user(1); return rest_do_request('/wc/v3/orders/${order_id}')->get_data();`,
    );
    await store.deliver({ ...order, status: 'processing' });
    expect((await current(license)).expiration_date).toBe('2041-03-01 12:00:00');
  });
});
