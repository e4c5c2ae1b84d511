import { beforeAll, describe, expect, test } from 'vitest';
import { freePort } from '../../sidecar/cli/local/ports.ts';
import { deliverWebhook, STORAGES, setUpWooCommerce } from '../support/shops.ts';
import { useStore } from '../support/store.ts';
import { newVisitor } from '../support/visitor.ts';
import { walletClient } from '../support/wallets.ts';

const {
  GATEHOUSE_TEST_WORDPRESS_DIR: wordpressSource,
  GATEHOUSE_TEST_WOOCOMMERCE_DIR: woocommerce,
  GATEHOUSE_TEST_WOOCOMMERCE_SUBSCRIPTIONS_DIR: subscriptions,
} = process.env;

const ADDRESS = {
  first_name: 'Zoë',
  last_name: 'Example',
  address_1: 'Weg 1',
  city: 'Berlin',
  postcode: '10115',
  country: 'DE',
};

describe.skipIf(!wordpressSource || !woocommerce).each(STORAGES)(
  "Wallet credit at WooCommerce's checkout, in %s",
  (storage) => {
    const store = useStore({ wordpressSource, plugins: [woocommerce, subscriptions].filter(Boolean) });
    const wallets = walletClient(store);
    const shop = {};

    beforeAll(async () => {
      await setUpWooCommerce(store, storage);
      Object.assign(
        shop,
        await store.php(`
      update_option('woocommerce_bacs_settings', ['enabled' => 'yes']);
      update_option('woocommerce_calc_taxes', 'yes');
      WC_Tax::_insert_tax_rate(['tax_rate_country' => 'DE', 'tax_rate' => '20', 'tax_rate_name' => 'VAT']);
      $product = function ($fields) {
        $product = new WC_Product_Simple();
        $product->set_props($fields + ['name' => 'Course', 'regular_price' => '50', 'virtual' => true]);
        return $product->save();
      };
      $classic = wp_insert_post(['post_type' => 'page', 'post_status' => 'publish', 'post_title' => 'Pay', 'post_content' => '[woocommerce_checkout]']);
      return ['taxed' => $product([]), 'untaxed' => $product(['tax_status' => 'none']), 'pack' => $product(['name' => 'Credit']),
        'classic' => get_permalink($classic), 'block' => wc_get_checkout_url()];`),
      );
      await store.settle();
      await store.succeed('PUT', `/v1/products/${shop.pack}/credits`, { variations: [{ asset: 'USD', amount: '60' }] });
    });

    const onOrder = (id, code) => store.php(`$order = wc_get_order(${id}); ${code}`);
    const cardSays = (answer) => store.php(`update_option('card_says', '${answer}');`);
    const nonceIn = (html, name) => new RegExp(`name="${name}" value="(\\w+)"`).exec(html)[1];
    let shoppers = 0;

    async function shopper(credit) {
      const log = `shopper${++shoppers}`;
      const email = `${log}@example.com`;
      await store.addUser(log, [], email);
      const { id: wallet } = await wallets.post('/wallets', { email });
      if (credit) await wallets.credit(wallet, credit, { asset: 'USD' });
      const visit = newVisitor();
      const submit = (url, fields) => visit(url, { method: 'POST', body: new URLSearchParams(fields) });
      await submit(`${store.site.url}/wp-login.php`, { log, pwd: `password of ${log}` });
      const offerOn = async (page) => /<form[^>]*gatehouse-credit.*?<\/form>/s.exec((await visit(page)).text)?.[0];

      return {
        ...{ wallet, visit, submit, offerOn },
        add: (product) => visit(`${store.site.url}/?add-to-cart=${product}`),
        left: () => store.settle().then(async () => (await wallets.balance(wallet, 'USD')).join(' + ')),
        async choose(page, gatehouse_credit = 'use') {
          await submit(shop.block, { gatehouse_credit, _wpnonce: nonceIn(await offerOn(page), '_wpnonce') });
        },
        async payClassic(payment_method) {
          const name = 'woocommerce-process-checkout-nonce';
          const billing = Object.entries({ ...ADDRESS, email }).map(([field, value]) => [`billing_${field}`, value]);
          const fields = [
            ...billing,
            ['payment_method', payment_method],
            [name, nonceIn((await visit(shop.classic)).text, name)],
          ];
          return (await submit(`${store.site.url}/?wc-ajax=checkout`, fields)).body;
        },
        async payBlock(payment_method) {
          const api = `${store.site.url}/wp-json/wc/store/v1`;
          const headers = {
            'X-WP-Nonce': (await visit(`${store.site.url}/wp-admin/admin-ajax.php?action=rest-nonce`)).text,
          };
          headers.Nonce = (await visit(`${api}/cart`, { headers })).headers.get('nonce');
          const body = { billing_address: { ...ADDRESS, email }, payment_method };
          return (await visit(`${api}/checkout`, { method: 'POST', body, headers })).body;
        },
      };
    }

    test('a pack is bought, and pays part of the next order in the block checkout, with full tax, until refunded', async () => {
      const buyer = await shopper();
      await buyer.add(shop.pack);
      expect(await buyer.offerOn(shop.block)).toBeUndefined();
      await buyer.payBlock('card');
      expect(await buyer.left()).toBe('60.00 + 0.00');

      await buyer.add(shop.taxed);
      await buyer.add(shop.taxed);
      expect(await buyer.offerOn(shop.block)).toMatch(/You have .*60\.00.* of store credit/);
      await buyer.choose(shop.block);
      const { order_id } = await buyer.payBlock('card');
      expect(
        await onOrder(order_id, '$order->calculate_totals(); return [$order->get_total(), $order->get_total_tax()];'),
      ).toEqual(['60.00', '20']);
      await deliverWebhook(store, 'order.updated', order_id);
      expect(await buyer.left()).toBe('0.00 + 0.00');

      await onOrder(
        order_id,
        `wc_create_refund(['order_id' => ${order_id}, 'amount' => 5, 'line_items' => [
      array_key_first($order->get_items()) => ['refund_total' => 30], array_key_first($order->get_fees()) => ['refund_total' => -25]]]);`,
      );
      expect(await buyer.left()).toBe('25.00 + 0.00');
      await onOrder(order_id, `wc_create_refund(['order_id' => ${order_id}, 'amount' => 55]);`);
      expect(await buyer.left()).toBe('60.00 + 0.00');
    });

    test('in the classic checkout it is held, released on failure, and held again when the order is paid later', async () => {
      const buyer = await shopper('30');
      await buyer.add(shop.taxed);
      await buyer.choose(shop.classic);
      const { order_id } = await buyer.payClassic('bacs');
      expect([await onOrder(order_id, 'return $order->get_total();'), await buyer.left()]).toEqual([
        '30.00',
        '0.00 + 30.00',
      ]);
      const payUrl = await onOrder(
        order_id,
        `$order->update_status('failed'); return $order->get_checkout_payment_url();`,
      );
      expect(await buyer.left()).toBe('30.00 + 0.00');

      async function payAgain() {
        const name = 'woocommerce-pay-nonce';
        await buyer.submit(payUrl, {
          woocommerce_pay: 1,
          payment_method: 'card',
          [name]: nonceIn((await buyer.visit(payUrl)).text, name),
        });
        return onOrder(order_id, 'return $order->get_status();');
      }
      const spent = await wallets.debit(buyer.wallet, '1', { asset: 'USD' });
      expect(await payAgain()).toBe('failed');
      await wallets.post(`/transactions/${spent.id}/reverse`);
      expect([await payAgain(), await buyer.left()]).toEqual(['processing', '0.00 + 0.00']);
    });

    test('it can pay a whole order, or be kept', async () => {
      const buyer = await shopper('80');
      await buyer.add(shop.untaxed);
      await buyer.choose(shop.block);
      await buyer.choose(shop.block, 'keep');
      await buyer.payBlock('card');
      expect(await buyer.left()).toBe('80.00 + 0.00');

      await buyer.add(shop.untaxed);
      await buyer.choose(shop.block);
      const { order_id, status } = await buyer.payBlock('');
      expect([status, await buyer.left()]).toEqual(['processing', '30.00 + 0.00']);
      expect(await store.entitlementsOf({ id: order_id })).toMatchObject([{ status: 'active' }]);
      await onOrder(order_id, `$order->update_status('refunded');`);
      expect(await buyer.left()).toBe('80.00 + 0.00');
    });

    test('what an unpaid order holds is offered again for that order, and not for a changed cart', async () => {
      const buyer = await shopper('70');
      await buyer.add(shop.taxed);
      await buyer.choose(shop.classic);
      await cardSays('later');
      await buyer.payClassic('card');
      await cardSays('');
      await buyer.choose(shop.classic, 'keep');
      expect([await buyer.left(), await buyer.offerOn(shop.classic)]).toEqual([
        '20.00 + 50.00',
        expect.stringContaining('70.00'),
      ]);
      await buyer.add(shop.untaxed);
      await buyer.choose(shop.classic);
      expect(await buyer.payClassic('card')).toMatchObject({ result: 'success' });
      expect(await buyer.left()).toBe('0.00 + 50.00');
    });

    test.skipIf(!subscriptions).each(['payBlock', 'payClassic'])(
      "by %s, it is copied neither to a subscription's later bills nor to the cart that pays its failed order",
      async (pay) => {
        const plan = await store.php(`WCS_Staging::set_duplicate_site_url_lock();
          $plan = new WC_Product_Subscription();
          $plan->set_props(['name' => 'Plan', 'regular_price' => '50', 'virtual' => true, 'tax_status' => 'none']);
          foreach (['price' => 50, 'period' => 'month', 'period_interval' => 1] as $key => $value) {
            $plan->update_meta_data("_subscription_$key", $value);
          }
          return $plan->save();`);
        await store.addSiteCode(`add_filter('woocommerce_subscriptions_is_recurring_fee', '__return_true');`);
        const buyer = await shopper('30');
        await buyer.add(plan);
        await buyer.choose(shop.block);
        await cardSays('later');
        const { order_id } = await buyer[pay]('card');
        await cardSays('');
        const totals = () =>
          onOrder(
            order_id,
            'return [$order->get_total(), current(wcs_get_subscriptions_for_order($order))->get_total()];',
          );
        expect(await totals()).toEqual(['20.00', '50.00']);

        await buyer.visit(
          await onOrder(order_id, `$order->update_status('failed'); return $order->get_checkout_payment_url();`),
        );
        expect(await buyer[pay]('card')).toMatchObject({ order_id });
        expect([await totals(), await buyer.left()]).toEqual([['50.00', '50.00'], '30.00 + 0.00']);
      },
    );

    test.each(['payBlock', 'payClassic'])(
      'credit that is gone, or out of reach, stops %s until it is tried without',
      async (pay) => {
        const buyer = await shopper('30');
        await buyer.add(shop.untaxed);
        await buyer.choose(shop.block);
        await wallets.debit(buyer.wallet, '1', { asset: 'USD' });
        const refused = await buyer[pay]('card');
        expect(JSON.stringify(refused)).toContain('no longer covers');
        expect(refused).toMatchObject(
          pay === 'payBlock' ? { data: { cart: { totals: { total_price: '5000' } } } } : { refresh: true },
        );

        await buyer.choose(shop.block);
        await store.addSiteCode(`define('GATEHOUSE_SIDECAR_URL', 'http://127.0.0.1:${await freePort()}');`);
        expect(JSON.stringify(await buyer[pay]('card'))).toContain('cannot be reached');
        expect(await buyer.offerOn(shop.block)).toBeUndefined();
        const { order_id } = await buyer[pay]('card');
        expect([await onOrder(order_id, 'return $order->get_total();'), await buyer.left()]).toEqual([
          '50.00',
          '29.00 + 0.00',
        ]);
        await wallets.expectSound();
      },
    );
  },
);
