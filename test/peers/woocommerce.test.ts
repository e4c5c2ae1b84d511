import { describe, expect, test } from 'vitest';
import { useStore } from '../support/store.ts';

const { GATEHOUSE_TEST_WORDPRESS_DIR: wordpressSource, GATEHOUSE_TEST_WOOCOMMERCE_DIR: woocommerce } = process.env;

describe.skipIf(!wordpressSource || !woocommerce).each(['posts', 'its own tables'])(
  'WooCommerce, keeping orders in %s',
  (storage) => {
    const store = useStore({ wordpressSource, plugins: [woocommerce] });
    const usesOwnTables = storage !== 'posts';

    async function addProduct() {
      const id = await store.php(`$product = new WC_Product_Simple();
      $product->set_props(['name' => 'My Plugin', 'regular_price' => '49.90', 'virtual' => true]);
      return $product->save();`);
      return store.addLicensedProduct({ id });
    }

    /** Runs the statements on a new order for two of a new product. */
    async function order(email, statements, status = 'pending') {
      const id = await store.php(
        `$order = wc_create_order(['status' => $input['status']]);
      $order->set_billing_email($input['email']);
      $order->add_product(wc_get_product($input['product']), 2);
      $order->calculate_totals();
      ${statements}
      return $order->get_id();`,
        { email, status, product: (await addProduct()).id },
      );
      const change = (code) => store.php(`$order = wc_get_order(${id}); ${code}`);
      const licenses = async () => (await store.entitlementsOf({ id })).flatMap((entitlement) => entitlement.licenses);
      return { id, change, licenses, settledLicenses: () => store.settle().then(licenses) };
    }

    const keyMails = async (email) =>
      (await store.mailTo(email)).filter(({ subject }) => subject.includes('licence key'));
    const refund = (amount) => `wc_create_refund(['order_id' => $order->get_id(), 'amount' => '${amount}']);`;

    test('is set up that way, with Gatehouse declared compatible', async () => {
      await store.php(
        `wc_get_container()->get(Automattic\\WooCommerce\\Internal\\DataStores\\Orders\\DataSynchronizer::class)->create_database_tables();
      update_option('woocommerce_custom_orders_table_enabled', $input['enabled']);`,
        { enabled: usesOwnTables ? 'yes' : 'no' },
      );
      expect(
        await store.php(`return [
        Automattic\\WooCommerce\\Utilities\\OrderUtil::custom_orders_table_usage_is_enabled(),
        Automattic\\WooCommerce\\Utilities\\FeaturesUtil::get_compatible_features_for_plugin('gatehouse/gatehouse.php')['compatible'],
      ];`),
      ).toEqual([usesOwnTables, ['custom_order_tables']]);
    });

    test('a payment gives one key, a partial refund keeps it, and the rest revokes it', async () => {
      const sale = await order('hooks@example.com', '');
      expect(await sale.settledLicenses()).toEqual([]);
      await sale.change(`$order->payment_complete('pi_1'); $order->update_status('completed');`);
      expect(await sale.settledLicenses()).toMatchObject([{ status: 'inactive', limit: 2, order_id: sale.id }]);
      expect(await keyMails('hooks@example.com')).toHaveLength(1);

      await sale.change(refund('10.00'));
      expect(await sale.settledLicenses()).toMatchObject([{ status: 'inactive' }]);
      await sale.change(`add_filter('woocommerce_order_fully_refunded_status', '__return_false'); ${refund('89.80')}`);
      expect(await sale.settledLicenses()).toMatchObject([{ status: 'disabled' }]);
    });

    test('an order that is created as completed, before it has lines or an address, gives a key to its buyer', async () => {
      const sale = await order('built@example.com', '', 'completed');
      expect(await sale.settledLicenses()).toHaveLength(1);
      expect(await keyMails('built@example.com')).toHaveLength(1);
    });

    test('an order cancelled by mistake and completed again at once keeps its key', async () => {
      const sale = await order(
        'undo@example.com',
        `$order->update_status('processing'); $order->update_status('cancelled');`,
      );
      expect(await sale.settledLicenses()).toMatchObject([{ status: 'disabled' }]);
      await sale.change(
        `$order->update_status('completed'); $order->update_status('cancelled'); $order->update_status('completed');`,
      );
      expect(await sale.settledLicenses()).toMatchObject([{ status: 'inactive' }]);
    });

    test('edits follow the order: a new line, a quantity, an address, and the refund of one whole line', async () => {
      const sale = await order('typo@example.com', '$order->payment_complete();');
      const other = await addProduct();
      await sale.change(`$order->update_status('on-hold');
        current($order->get_items())->set_quantity(5);
        $order->add_product(wc_get_product(${other.id}));
        $order->calculate_totals();
        $order->update_status('completed');`);
      await store.settle();
      await sale.change(`$order->set_billing_email('right@example.com'); $order->save();`);
      expect(await sale.settledLicenses()).toMatchObject([{ product_id: other.id, limit: 1 }, { limit: 5 }]);
      expect(await keyMails('right@example.com')).toHaveLength(2);

      await sale.change(`wc_create_refund(['order_id' => $order->get_id(), 'amount' => '49.90',
        'line_items' => [array_key_last($order->get_items()) => ['qty' => 1, 'refund_total' => '49.90']]]);`);
      expect(await sale.settledLicenses()).toMatchObject([
        { product_id: other.id, status: 'disabled' },
        { status: 'inactive' },
      ]);
    });

    test('a real webhook beside the hooks still gives one key', async () => {
      const sale = await order('both@example.com', `$order->payment_complete();`);
      const statuses = await store.php(
        `$statuses = [];
      add_action('http_api_debug', function ($response) use (&$statuses) { $statuses[] = wp_remote_retrieve_response_code($response); });
      $webhook = new WC_Webhook();
      $webhook->set_props(['topic' => 'order.updated', 'user_id' => 1, 'secret' => $input['secret'], 'api_version' => 3]);
      $webhook->set_delivery_url(rest_url('gatehouse/v1/webhooks/woocommerce'));
      $webhook->save();
      $webhook->deliver_ping();
      $webhook->deliver($input['id']);
      $webhook->delete(true);
      return $statuses;`,
        { id: sale.id, secret: store.info.webhook_secrets.woocommerce },
      );
      expect(statuses).toEqual([200, 200]);
      expect(await sale.settledLicenses()).toHaveLength(1);
      expect(await keyMails('both@example.com')).toHaveLength(1);
    });

    test('a sale made before the tables exist is reported later', async () => {
      const sale = await order('early@example.com', '');
      await sale.change(`global $wpdb;
      $wpdb->query('RENAME TABLE wp_gh_inbox TO away');
      $order->payment_complete();
      $wpdb->query('RENAME TABLE away TO wp_gh_inbox');`);
      expect(await sale.settledLicenses()).toEqual([]);
      await store.php(
        `array_map([ActionScheduler::runner(), 'process_action'], as_get_scheduled_actions(['group' => 'gatehouse'], 'ids'));`,
      );
      expect(await sale.settledLicenses()).toHaveLength(1);
    });

    test('a sale made while the sidecar is dead is delivered when it is back', async () => {
      const sale = await order('outage@example.com', '');
      process.kill(store.sidecar.pid, 'SIGKILL');
      await sale.change('$order->payment_complete();');
      await store.restartSidecar();
      await expect.poll(() => keyMails('outage@example.com')).toHaveLength(1);
      expect(await store.succeed('GET', '/v1/inbox?state=parked')).toEqual([]);
    });
  },
);
