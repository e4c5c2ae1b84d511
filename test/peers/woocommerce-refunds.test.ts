import { beforeAll, describe, expect, test } from 'vitest';
import { http } from '../support/client.ts';
import { setUpWooCommerce } from '../support/shops.ts';
import { useStore } from '../support/store.ts';

const { GATEHOUSE_TEST_WORDPRESS_DIR: wordpressSource, GATEHOUSE_TEST_WOOCOMMERCE_DIR: woocommerce } = process.env;

describe.skipIf(!wordpressSource || !woocommerce)('a refund request at WooCommerce', () => {
  const store = useStore({ wordpressSource, plugins: [woocommerce] });
  const product = {};

  beforeAll(async () => {
    await setUpWooCommerce(store, 'its own tables');
    const id = await store.php(`update_option('woocommerce_calc_taxes', 'yes');
      WC_Tax::_insert_tax_rate(['tax_rate' => '20', 'tax_rate_name' => 'VAT', 'tax_rate_priority' => 1]);
      $product = new WC_Product_Simple();
      $product->set_props(['name' => 'My Plugin', 'regular_price' => '50', 'virtual' => true]);
      return $product->save();`);
    Object.assign(product, await store.addLicensedProduct({ id }));
  });

  /** An order with two lines of 60.00, with tax. Requests are for one of them. */
  async function sell(name, method) {
    const email = `${name}@example.com`;
    const user = await store.addUser(name, [], email);
    const id = await store.php(
      `$order = wc_create_order();
      $order->set_props(['billing_email' => $input['email'], 'payment_method' => $input['method']]);
      foreach ([1, 2] as $line) $order->add_product(wc_get_product($input['product']));
      $order->calculate_totals();
      $order->payment_complete();
      return $order->get_id();`,
      { email, method, product: product.id },
    );
    const entitlements = async () => {
      await store.settle();
      return (await store.entitlementsOf({ id })).sort((a, b) => a.code.localeCompare(b.code));
    };
    const [{ code }] = await entitlements();
    async function askAndApprove(fields) {
      const body = { entitlement_code: code, ...fields };
      const asked = await http('POST', `${store.site.url}/wp-json/gatehouse/v1/me/refunds`, { ...user, body });
      await store.succeed('POST', `/v1/refunds/${asked.body.data.id}/approve`);
      await store.settle();
      return store.succeed('GET', `/v1/refunds/${asked.body.data.id}`);
    }
    const statuses = async () => (await entitlements()).map(({ status }) => status);
    const inStore = () =>
      store.php(`return [get_option('card_refunds_${id}', []), (float) wc_get_order(${id})->get_total_refunded()];`);
    return { id, email, askAndApprove, statuses, inStore };
  }

  test('a part goes through the gateway, a refund by hand counts, and the rest cancels that line alone', async () => {
    const sale = await sell('ana', 'card');
    expect(await sale.askAndApprove({ amount: '12' })).toMatchObject({ status: 'refunded', amount: '12.00' });
    expect(await sale.statuses()).toEqual(['active', 'active']);
    // Without WooCommerce's mail, whose rendering can crash PHP 8.2's command line.
    await store.php(`remove_all_actions('woocommerce_order_partially_refunded');
      $line = array_key_first(wc_get_order(${sale.id})->get_items());
      wc_create_refund(['order_id' => ${sale.id}, 'amount' => '8', 'line_items' => [$line => ['qty' => 0, 'refund_total' => '8']]]);`);
    await store.settle();

    expect(await sale.askAndApprove()).toMatchObject({ status: 'refunded', amount: '40.00' });
    expect(await sale.inStore()).toEqual([['12.00', '40.00'], 60]);
    expect(await sale.statuses()).toEqual(['cancelled', 'active']);
    expect((await store.mailTo(sale.email)).map(({ subject }) => subject)).toContain(
      'We have refunded 40.00 USD for My Plugin',
    );
  });

  test('a bank transfer is only recorded, and a refusal gives the reason', async () => {
    const [transfer, card] = [await sell('ben', 'bacs'), await sell('cy', 'card')];
    await store.php(`update_option('card_says', 'no');`);
    expect([(await transfer.askAndApprove()).status, await transfer.inStore()]).toEqual(['awaiting_payout', [[], 60]]);
    expect((await card.askAndApprove()).failure).toContain('The charge is disputed');
    expect([await card.inStore(), await card.statuses()]).toEqual([
      [[], 0],
      ['active', 'active'],
    ]);
  });
});
