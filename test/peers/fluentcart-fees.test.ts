import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { addressIn, asFields, openFluentCart, taxInFluentCart } from '../support/fee-shops.ts';
import { addRules, flatFee, processingBy, REMOTE_AREA, SMALL_ORDER, watchFeeCalls } from '../support/fees.ts';
import { termsOf } from '../support/orders.ts';
import { useStore } from '../support/store.ts';
import { linkFor, newVisitor } from '../support/visitor.ts';

const { GATEHOUSE_TEST_WORDPRESS_DIR: wordpressSource, GATEHOUSE_TEST_FLUENTCART_DIR: fluentCart } = process.env;

const CARD = processingBy('card');
const feesIn = (html) =>
  [...html.matchAll(/checkout-fee-amount="(\w+)">.*?(\d+\.\d\d)/gs)].map((found) => `${found[1]} ${found[2]}`);

describe.skipIf(!wordpressSource || !fluentCart)("Fee rules at FluentCart's checkout", () => {
  const store = useStore({ wordpressSource, plugins: [fluentCart] });
  const shop = {};
  beforeAll(async () => {
    Object.assign(shop, await openFluentCart(store));
  });

  async function checkout(link = `${store.site.url}/?fluent-cart=instant_checkout&item_id=${shop.variation}`) {
    const visit = newVisitor();
    const page = (await visit(link)).location;
    const hash = new URL(page).searchParams.get('fct_cart_hash');
    const onCart = (code) => store.php(`$cart = FluentCart\\App\\Models\\Cart::query()->find('${hash}'); ${code}`);

    async function post(action, _fct_pay_method, state) {
      const billing = asFields('billing', { full_name: 'Zoë Example', ...addressIn(state) });
      const body = new URLSearchParams({ ...billing, _fct_pay_method, agree_terms: 'yes' });
      const url = `${store.site.url}/wp-admin/admin-ajax.php?action=fluent_cart_${action}&fct_cart_hash=${hash}`;
      return (await visit(url, { method: 'POST', body })).body;
    }

    return {
      ...{ visit, onCart },
      open: async () => feesIn((await visit(page)).text),
      /** The fees and the total in the summary that is redrawn. */
      async choose(method, state) {
        const { fragments } = await post('checkout_routes&fc_checkout_action=save_checkout_data', method, state);
        const { content } = fragments.find(({ selector }) => selector.includes('cart-items-wrapper'));
        return [...feesIn(content), /checkout-estimated-total>.*?(\d+\.\d\d)/s.exec(content)[1]];
      },
      /** The order's fee items, and its fee total, tax and total. */
      async pay(method, state = 'CA') {
        const placed = await post('place_order', method, state);
        expect(placed.status, JSON.stringify(placed)).toBe('success');
        return onCart(`$order = $cart->order;
          return [...array_map(fn ($fee) => "$fee[source]:$fee[key] $fee[amount]", $order->getAppliedFees()),
            array_map('intval', [$order->fee_total, $order->tax_total, $order->total_amount])];`);
      },
    };
  }

  test('the summary follows the method and the address, with tax on the taxable fee', async () => {
    await addRules(store, SMALL_ORDER, CARD, REMOTE_AREA);
    const buyer = await checkout();
    expect(await buyer.open()).toEqual(['small_order_fee 5.00']);
    expect(await buyer.choose('offline_payment', 'CA')).toEqual(['small_order_fee 5.00', '27.00']);
    expect(await buyer.choose('card', 'CA')).toEqual(['small_order_fee 5.00', 'processing 0.58', '27.64']);
    expect(await buyer.choose('card', 'AK')).toContain('42.64');
    expect(await buyer.choose('offline_payment', 'AK')).toEqual([
      'small_order_fee 5.00',
      'remote_handling 15.00',
      '42.00',
    ]);
    expect(await buyer.pay('offline_payment', 'AK')).toEqual([
      'gatehouse-rules:small_order_fee 500',
      'gatehouse-rules:remote_handling 1500',
      [2000, 200, 4200],
    ]);
  });

  test('the order is charged for its own method and address, and so is a second attempt', async () => {
    await addRules(store, CARD, { ...REMOTE_AREA, taxable: true });
    const buyer = await checkout();
    await buyer.choose('offline_payment', 'CA');
    expect(await buyer.pay('card', 'HI')).toEqual([
      'gatehouse-rules:processing 58',
      'gatehouse-rules:remote_handling 1500',
      [1558, 356, 3914],
    ]);
    expect(await buyer.choose('offline_payment', 'NY')).toEqual(['22.00']);
    expect(await buyer.pay('offline_payment', 'NY')).toEqual([[0, 200, 2200]]);
  });

  test('without tax, where FluentCart would not redraw it, the summary still follows the address', async () => {
    await addRules(store, REMOTE_AREA, processingBy('offline_payment'));
    await taxInFluentCart(store, 'no');
    onTestFinished(() => taxInFluentCart(store, 'yes'));
    const buyer = await checkout();
    expect(await buyer.open()).toEqual(['processing 0.58']);
    await buyer.choose('card', 'CA');
    expect(await buyer.choose('card', 'HI')).toEqual(['remote_handling 15.00', '35.00']);
    expect(await buyer.choose('card', 'NY')).toEqual(['20.00']);
  });

  test('a checked VAT number keeps its reverse charge when the fees change', async () => {
    await addRules(store, CARD);
    const buyer = await checkout();
    await buyer.choose('offline_payment', 'CA');
    await buyer.onCart(`$exempt = ['valid' => true, 'tax_total' => 0, 'tax_behavior' => 0];
      $cart->update(['checkout_data' => ['tax_data' => $exempt] + $cart->checkout_data]);`);
    expect(await buyer.choose('card', 'CA')).toEqual(['processing 0.58', '20.58']);
    expect(await buyer.pay('card')).toEqual(['gatehouse-rules:processing 58', [58, 0, 2058]]);
  });

  test("other add-ons' fees stay, stored or filtered, also under the same key and label", async () => {
    const inCart = { product: { in: [{ product_id: shop.course, variation_id: shop.variation }] } };
    await addRules(store, { ...SMALL_ORDER, conditions: inCart });
    const twin = `'key' => 'small_order_fee', 'label' => 'Small Order Fee'`;
    await store.addSiteCode(
      `add_filter('fluent_cart/cart/fees', fn ($fees) => [...$fees, [${twin}, 'amount' => 100, 'source' => 'addon']], 5);`,
    );
    const buyer = await checkout();
    await buyer.onCart(`$cart->addFee([${twin}, 'amount' => 200]);`);
    await buyer.choose('card', 'CA');
    expect(await buyer.pay('card')).toEqual([
      'custom:small_order_fee 200',
      'addon:small_order_fee 100',
      'gatehouse-rules:small_order_fee 500',
      [800, 200, 3000],
    ]);
  });

  test("the filter leaves alone a cart that is not FluentCart's", async () => {
    await addRules(store, flatFee('always', 100));
    const fees = [{ key: 'kept', source: 'gatehouse-rules' }];
    const filter = `return apply_filters('fluent_cart/cart/fees', $input, ['cart' => new stdClass(), 'cart_subtotal' => 2000]);`;
    expect(await store.php(filter, fees)).toEqual(fees);
  });

  test("renewals carry no fee, and an unpaid order's payment link keeps the fees it had", async () => {
    const [{ id }] = await addRules(store, flatFee('always', 100));
    const first = await checkout();
    await first.choose('card', 'CA');
    await first.pay('card');
    await store.succeed('PATCH', `/v1/fee-rules/${id}`, { charge: { type: 'fixed', amount: 900 } });
    const hash = await first.onCart('return $cart->order->uuid;');
    const locked = await checkout(`${store.site.url}/?fluent-cart=custom_checkout&order_hash=${hash}`);
    expect(await locked.open()).toEqual(['always 1.00']);

    const renewing = await checkout();
    await renewing.onCart(`$cart->update(['checkout_data' => ['renew_data' => ['is_renewal' => 'yes']]]);`);
    expect(await renewing.choose('card', 'CA')).toEqual(['22.00']);

    const variation_id = shop.variation;
    const settings = { variations: [termsOf(variation_id, 1)] };
    await store.addLicensedProduct({ id: shop.course, variations: [{ id: variation_id }], settings });
    const license = await store.issue(shop.course, { variation_id, expiration_date: '2040-03-01 12:00:00' });
    const byLink = await checkout(linkFor(store, 'renew_license', license));
    await byLink.choose('card', 'CA');
    expect(await byLink.pay('card')).toEqual([[0, 200, 2200]]);
  });

  test('a yen is a hundred of what FluentCart counts, and fees come in whole ones', async () => {
    await addRules(store, SMALL_ORDER, { ...CARD, currency: 'JPY' });
    const sellIn = (currency) =>
      store.php(`(new FluentCart\\Api\\StoreSettings())->save(['currency' => '${currency}']);`);
    await sellIn('JPY');
    onTestFinished(() => sellIn('USD'));
    expect((await (await checkout()).pay('card')).slice(0, -1)).toEqual(['gatehouse-rules:processing 100']);
  });

  test('each step takes one call, and page views and a shop without rules take none', async () => {
    const line = await watchFeeCalls(store);
    const buyer = await checkout();
    expect(await line.callsIn(buyer.open)).toBe(0);
    await addRules(store, CARD);
    const steps = [
      () => buyer.visit(store.site.url),
      () => buyer.visit(shop.page),
      buyer.open,
      () => buyer.choose('card', 'CA'),
      () => buyer.pay('card'),
    ];
    const calls = [];
    for (const step of steps) calls.push(await line.callsIn(step));
    expect(calls).toEqual([0, 0, 1, 1, 1]);
  });

  test('during an outage the order is placed without fees or their tax, and the admin is told', async () => {
    await addRules(store, CARD);
    const line = await watchFeeCalls(store);
    const buyer = await checkout();
    expect(await buyer.choose('card', 'CA')).toEqual(['processing 0.58', '22.64']);
    line.fault = 'hang';
    expect(await buyer.pay('card')).toEqual([[0, 200, 2200]]);
    expect(await store.adminNotices()).toContain('without fee rules');
  });
});
