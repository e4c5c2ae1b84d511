import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { addressIn, asFields, openWooCommerce } from '../support/fee-shops.ts';
import { addRules, flatFee, HANDLING, processingBy, REMOTE_AREA, SMALL_ORDER, watchFeeCalls } from '../support/fees.ts';
import { termsOf } from '../support/orders.ts';
import { STORAGES } from '../support/shops.ts';
import { useStore } from '../support/store.ts';
import { linkFor, newVisitor } from '../support/visitor.ts';
import { walletClient } from '../support/wallets.ts';

const {
  GATEHOUSE_TEST_WORDPRESS_DIR: wordpressSource,
  GATEHOUSE_TEST_WOOCOMMERCE_DIR: woocommerce,
  GATEHOUSE_TEST_WOOCOMMERCE_SUBSCRIPTIONS_DIR: subscriptions,
} = process.env;

const CHECKOUTS = ['payBlock', 'payClassic'];
const CARD = processingBy('card');
const personIn = (state, more) => ({ first_name: 'Zoë', last_name: 'Example', ...addressIn(state), ...more });

describe.skipIf(!wordpressSource || !woocommerce).each(STORAGES)(
  "Fee rules at WooCommerce's checkout, in %s",
  (storage) => {
    const store = useStore({ wordpressSource, plugins: [woocommerce, subscriptions].filter(Boolean) });
    const shop = {};
    beforeAll(async () => {
      Object.assign(shop, await openWooCommerce(store, storage));
    });

    const onOrder = (id, code) => store.php(`$order = wc_get_order(${id}); ${code}`);

    /** Each fee with its tax, and the total. */
    const billOf = ({ order_id, ...refusal }) =>
      order_id
        ? onOrder(
            order_id,
            `$fees = array_map(fn ($fee) => sprintf('%s %.2f+%.2f', $fee->get_name(), $fee->get_total(), $fee->get_total_tax()), $order->get_fees());
          sort($fees);
          return [...$fees, $order->get_total()];`,
          )
        : refusal;

    async function setOptions(options) {
      const swap = `return array_combine(array_keys($input), array_map(function ($name, $value) {
      $before = get_option($name);
      update_option($name, $value);
      return $before;
    }, array_keys($input), $input));`;
      const before = await store.php(swap, options);
      onTestFinished(() => store.php(swap, before));
    }

    let accounts = 0;

    async function shopper({ email, product = shop.course } = {}) {
      const visit = newVisitor();
      const { url } = store.site;
      const submit = (to, fields) => visit(to, { method: 'POST', body: new URLSearchParams(fields) });
      const headers = {};
      if (email) {
        const log = `shopper${++accounts}`;
        await store.addUser(log, [], email);
        await submit(`${url}/wp-login.php`, { log, pwd: `password of ${log}` });
        headers['X-WP-Nonce'] = (await visit(`${url}/wp-admin/admin-ajax.php?action=rest-nonce`)).text;
      }
      const add = (id) => visit(`${url}/?add-to-cart=${id}`);
      if (product) await add(product);
      const api = `${url}/wp-json/wc/store/v1`;
      headers.Nonce = (await visit(`${api}/cart`, { headers })).headers.get('nonce');
      const call = async (method, path, body) => (await visit(api + path, { method, body, headers })).body;
      const onClassic = async (pattern) => pattern.exec((await visit(shop.classic)).text)[1];

      return {
        ...{ visit, submit, add, call, headers },
        async review(payment_method, state) {
          const security = await onClassic(/"update_order_review_nonce":"(\w+)"/);
          const fields = { security, payment_method, country: 'US', state };
          const { fragments } = (await submit(`${url}/?wc-ajax=update_order_review`, fields)).body;
          return [...Object.values(fragments)[0].matchAll(/class="fee">\s*<th>(.*?)</g)].map((found) => found[1]);
        },
        async payClassic(payment_method, billing = personIn('CA'), shipping = undefined) {
          const fields = {
            ...asFields('billing', billing),
            ...(shipping && { ...asFields('shipping', shipping), ship_to_different_address: 1 }),
            payment_method,
            'woocommerce-process-checkout-nonce': await onClassic(/process-checkout-nonce" value="(\w+)"/),
          };
          return (await submit(`${url}/?wc-ajax=checkout`, fields)).body;
        },
        payBlock: (payment_method, billing_address = personIn('CA'), shipping_address = undefined) =>
          call('POST', '/checkout', { billing_address, shipping_address, payment_method }),
      };
    }

    const feesIn = ({ fees }) => fees.map(({ name, totals }) => `${name} ${totals.total}`).sort();

    test.each(CHECKOUTS)('%s charges for the final method and address, whatever was shown before', async (pay) => {
      await addRules(store, SMALL_ORDER, CARD, REMOTE_AREA);
      const [first, second] = [await shopper(), await shopper()];
      expect(await first.review('bacs', 'CA')).toEqual([SMALL_ORDER.label]);
      expect(await billOf(await first[pay]('card', personIn('AK')))).toEqual([
        'Processing Fee (2.9%) 0.58+0.06',
        'Remote Area Handling Fee 15.00+0.00',
        'Small Order Fee 5.00+0.00',
        '42.64',
      ]);
      expect(await second.review('card', 'HI')).toEqual([REMOTE_AREA.label, SMALL_ORDER.label, CARD.label]);
      const placed = await second[pay]('bacs');
      expect(await billOf(placed)).toEqual(['Small Order Fee 5.00+0.00', '27.00']);
      expect(await onOrder(placed.order_id, 'return $order->calculate_totals();')).toBe('27.00');
    });

    test('the block checkout follows each change, and a batch of them takes one call', async () => {
      await addRules(store, HANDLING, CARD, REMOTE_AREA);
      const line = await watchFeeCalls(store);
      const { call, headers } = await shopper();
      const chosen = await call('PUT', '/checkout?__experimental_calc_totals=true', { payment_method: 'card' });
      const { items, ...cart } = chosen.__experimentalCart;
      expect(feesIn(cart)).toEqual(['Handling Fee 300', 'Processing Fee (2.9%) 58']);

      const changes = {
        'update-customer': { billing_address: personIn('AK') },
        'update-item': { key: items[0].key, quantity: 3 },
      };
      const requests = Object.entries(changes).map(([path, body]) => ({
        method: 'POST',
        path: `/wc/store/v1/cart/${path}`,
        body,
        headers,
      }));
      const calls = await line.callsIn(async () => {
        const { responses } = await call('POST', '/batch', { requests });
        expect(responses.map(({ body }) => feesIn(body))).toEqual([
          ['Handling Fee 300', 'Processing Fee (2.9%) 58', 'Remote Area Handling Fee 1500'],
          ['Handling Fee 100', 'Processing Fee (2.9%) 174', 'Remote Area Handling Fee 1500'],
        ]);
      });
      expect(calls).toBe(1);
    });

    test('page views call nobody, nor does a checkout while no rule is on', async () => {
      const [{ id }] = await addRules(store, SMALL_ORDER);
      const line = await watchFeeCalls(store);
      await store.addSiteCode(`add_action('wp_footer', fn () => WC()->cart->calculate_totals());`);
      const buyer = await shopper();
      expect(await line.callsIn(() => buyer.visit(shop.block))).toBe(1);
      const browse = async () => {
        await buyer.visit(store.site.url);
        await buyer.submit(`${store.site.url}/?wc-ajax=get_refreshed_fragments`, {});
        expect(feesIn(await buyer.call('GET', '/cart'))).toEqual(['Small Order Fee 500']);
      };
      expect(await line.callsIn(browse)).toBe(0);
      expect(await line.callsIn(() => buyer.payBlock('card'))).toBe(1);

      await buyer.add(shop.course);
      await store.succeed('POST', `/v1/fee-rules/${id}/disable`);
      expect(
        await line.callsIn(async () => expect(await billOf(await buyer.payClassic('card'))).toEqual(['22.00'])),
      ).toBe(0);
    });

    test.each(CHECKOUTS)("%s keeps another add-on's fee of the same label, and credit pays for both", async (pay) => {
      await addRules(store, SMALL_ORDER, { ...SMALL_ORDER, key: 'twin' });
      await store.addSiteCode(
        `add_action('woocommerce_cart_calculate_fees', fn ($cart) => $cart->add_fee('Small Order Fee', 1));`,
      );
      const email = `${pay}@example.com`.toLowerCase();
      const wallets = walletClient(store);
      const { id } = await wallets.post('/wallets', { email });
      await wallets.credit(id, '100', { asset: 'USD' });
      const buyer = await shopper({ email });
      const [, _wpnonce] = /gatehouse-credit.*?"_wpnonce" value="(\w+)"/s.exec((await buyer.visit(shop.block)).text);
      await buyer.submit(shop.block, { gatehouse_credit: 'use', _wpnonce });
      expect(await billOf(await buyer[pay]('card'))).toEqual([
        'Small Order Fee 1.00+0.00',
        'Small Order Fee 5.00+0.00',
        'Small Order Fee 5.00+0.00',
        'Store credit -31.00+0.00',
        '2.00',
      ]);
      await store.settle();
      expect(await wallets.balance(id, 'USD')).toEqual(['69.00', '0.00']);
    });

    test("a member is known by their account, and typing a member's address changes nothing", async () => {
      const { id: product_id } = await store.addLicensedProduct();
      const email = 'member@example.com';
      await store.issue(product_id, { email });
      await addRules(store, flatFee('Guests', 200, { conditions: { membership: { not_in: [{ product_id }] } } }));
      const bill = async (buyer) => billOf(await buyer.payBlock('card', personIn('CA', { email })));
      expect(await bill(await shopper())).toEqual(['Guests 2.00+0.00', '24.00']);
      const member = await shopper({ email });
      expect(await bill(member)).toEqual(['22.00']);

      await store.php(`update_user_meta(get_user_by('email', '${email}')->ID, 'gatehouse_email_unproven', '1');`);
      await member.add(shop.course);
      expect(await bill(member)).toEqual(['Guests 2.00+0.00', '24.00']);
    });

    test('goods count where they are shipped', async () => {
      await addRules(store, REMOTE_AREA);
      await store.php(`(new WC_Shipping_Zone(0))->add_shipping_method('free_shipping');`);
      for (const pay of CHECKOUTS) {
        const bill = async (...states) =>
          billOf(await (await shopper({ product: shop.book }))[pay]('card', ...states.map((state) => personIn(state))));
        expect(await bill('CA', 'AK')).toEqual(['Remote Area Handling Fee 15.00+0.00', '37.00']);
        expect(await bill('AK', 'CA')).toEqual(['22.00']);
      }
    });

    test('coupons count when the rule says so, and a free order has no payment method', async () => {
      const charge = { type: 'percent', percent: 10 };
      const card = flatFee('Card', 30, { conditions: CARD.conditions });
      await addRules(store, flatFee('Net', 1, { charge, after_discounts: true }), card);
      await store.php(`foreach ([25, 100] as $off) {
      $coupon = new WC_Coupon();
      $coupon->set_props(['code' => "off$off", 'discount_type' => 'percent', 'amount' => $off]);
      $coupon->save();
    }`);
      const { call, review } = await shopper();
      await review('card', 'CA');
      expect(feesIn(await call('POST', '/cart/apply-coupon', { code: 'off25' }))).toEqual(['Card 30', 'Net 150']);
      expect(feesIn(await call('POST', '/cart/apply-coupon', { code: 'off100' }))).toEqual([]);
    });

    test.each([
      ['JPY', 0, '1'],
      ['KWD', 3, '580'],
    ])('a shop in %s gets only the rules in that currency', async (currency, decimals, fee) => {
      await addRules(store, SMALL_ORDER, { ...CARD, currency, conditions: {} });
      await setOptions({ woocommerce_currency: currency, woocommerce_price_num_decimals: decimals });
      const { call } = await shopper({ product: 0 });
      expect(feesIn(await call('POST', '/cart/add-item', { id: shop.course }))).toEqual([`${CARD.label} ${fee}`]);
    });

    test('prices that include tax count as they were entered', async () => {
      await addRules(store, HANDLING);
      await setOptions({ woocommerce_prices_include_tax: 'yes' });
      expect(await billOf(await (await shopper()).payBlock('card'))).toEqual(['Handling Fee 3.00+0.00', '23.00']);
    });

    test('a renewal link carries no fee, and spares nothing that is bought beside it', async () => {
      await addRules(store, CARD, flatFee('Always', 100));
      await store.addLicensedProduct({ id: shop.course, slug: 'course', settings: { variations: [termsOf(0, 1)] } });
      const link = linkFor(
        store,
        'renew_license',
        await store.issue(shop.course, { expiration_date: '2040-03-01 12:00:00' }),
      );
      const buyer = await shopper({ product: 0 });
      await buyer.visit(link);
      expect(await billOf(await buyer.payBlock('card'))).toEqual(['22.00']);
      await buyer.visit(link);
      await buyer.add(shop.course);
      expect(await billOf(await buyer.payClassic('card'))).toEqual([
        'Always 1.00+0.00',
        'Processing Fee (2.9%) 0.58+0.06',
        '45.64',
      ]);
    });

    test.skipIf(!subscriptions).each(CHECKOUTS)(
      'by %s, a subscription pays fees once: for the attempt that succeeds, and on no renewal',
      async (pay) => {
        await addRules(store, SMALL_ORDER, CARD, REMOTE_AREA);
        const product = await store.php(`WCS_Staging::set_duplicate_site_url_lock();
        $plan = new WC_Product_Subscription();
        $plan->set_props(['name' => 'Plan', 'regular_price' => '20', 'virtual' => true, 'tax_status' => 'none']);
        foreach (['price' => 20, 'period' => 'month', 'period_interval' => 1] as $key => $value) {
          $plan->update_meta_data("_subscription_$key", $value);
        }
        update_option('card_says', 'later');
        return $plan->save();`);
        await store.addSiteCode(`add_filter('woocommerce_subscriptions_is_recurring_fee', '__return_true');`);
        const buyer = await shopper({ email: `plan-${pay}@example.com`, product });
        const { order_id } = await buyer[pay]('card', personIn('AK'));
        const follow = async (code) =>
          buyer.visit(await onOrder(order_id, `${code} return $order->get_checkout_payment_url();`));
        await follow(`update_option('card_says', ''); $order->update_status('failed');`);
        const paid = await buyer[pay]('card');
        expect([paid.order_id, await billOf(paid)]).toEqual([
          order_id,
          ['Processing Fee (2.9%) 0.58+0.06', 'Small Order Fee 5.00+0.00', '25.64'],
        ]);

        await follow(`$subscription = current(wcs_get_subscriptions_for_order($order));
          $subscription->update_status('on-hold');
          $order = wcs_create_renewal_order($subscription);`);
        expect(await billOf(await buyer[pay]('card'))).toEqual(['20.00']);
      },
    );

    test('during an outage orders are placed without fees, and the admin gets one notice', async () => {
      await addRules(store, SMALL_ORDER);
      const line = await watchFeeCalls(store);
      const buyers = [await shopper(), await shopper(), await shopper()];
      expect(await buyers[0].review('card', 'CA')).toEqual([SMALL_ORDER.label]);
      expect(await store.adminNotices()).not.toContain('without fee rules');
      const placeWithout = (buyer) => async () => expect(await billOf(await buyer.payBlock('card'))).toEqual(['22.00']);

      line.fault = 'drop';
      expect(await line.callsIn(placeWithout(buyers[0]))).toBe(1);
      line.fault = 'hang';
      expect([await line.callsIn(placeWithout(buyers[1])), await line.callsIn(placeWithout(buyers[2]))]).toEqual([
        1, 0,
      ]);
      expect((await store.adminNotices()).match(/without fee rules/g)).toHaveLength(1);
    });
  },
);
