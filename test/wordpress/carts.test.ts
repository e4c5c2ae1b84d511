import { expect, test } from 'vitest';
import { pagesOf } from '../support/pdf.ts';
import { useStore } from '../support/store.ts';
import { newVisitor } from '../support/visitor.ts';

const store = useStore();
const post = (path, body) => store.succeed('POST', `/v1${path}`, body);
const feesOf = ({ fees }) => fees.map(({ source, key, amount }) => `${source}:${key} ${amount}`);
const stored = { key: 'handling', label: 'Handling', amount: 200, source: 'mine' };
const newCart = (more) =>
  post('/carts', {
    currency: 'USD',
    email: 'ana@example.com',
    lines: [{ title: 'Mug', unit_price: '10', quantity: 2 }],
    ...more,
  });

/** Any request records which filters are attached, so earlier deliveries must be over. */
async function attach(code) {
  await store.settle();
  await store.addSiteCode(code);
  await fetch(store.site.url);
}

test("site code adds fees to our carts through FluentCart's filter, by subtotal, payment method and address", async () => {
  await attach(`add_filter('fluent_cart/cart/fees', function (array $fees, array $context) {
    $form = $context['checkout_data']['form_data'];
    $fee = fn ($key, $amount) => ['key' => $key, 'label' => 'Fee', 'amount' => $amount, 'source' => 'mine'];
    if ($context['cart_subtotal'] < 2500) $fees[] = $fee('Small Order', 500);
    if ($context['payment_method'] === 'stripe') $fees[] = $fee('card', (int) round($context['cart_subtotal'] * 0.029));
    if ($form['shipping_country'] === 'US' && $form['shipping_state'] === 'HI') $fees[] = $fee('handling', 1500);
    return [...$fees, $fee('negative', -1), $fee('', 1), ['key' => 'bare'], 'nonsense', $fee('huge', PHP_INT_MAX)];
  }, 10, 2);`);
  const cart = await newCart({ fees: [stored] });
  const edit = async (body) => feesOf(await store.succeed('PATCH', `/v1/carts/${cart.id}`, body));
  expect(feesOf(cart)).toEqual(['mine:handling 200', 'mine:smallorder 500']);
  expect(await edit({ payment_method: 'stripe', address: { country: 'US', state: 'HI' } })).toEqual([
    'mine:handling 1500',
    'mine:smallorder 500',
    'mine:card 58',
  ]);
  expect(await edit({ locked: true })).toEqual(['mine:handling 200']);
});

test('inside the filter, a cart gives only its stored fees, and can store and remove them', async () => {
  await attach(`
    add_filter('fluent_cart/cart/fees', fn ($fees) => [...$fees, ['key' => 'dynamic', 'label' => 'D', 'amount' => 1]], 5);
    add_filter('fluent_cart/cart/fees', function (array $fees, array $context) {
      $cart = $context['cart'];
      $seen = [array_column($cart->getFees(), 'key'), $cart->getFeeTotal(), $cart->addFee(['key' => 'no', 'label' => 'No', 'amount' => -5])];
      $cart->addFee(['key' => 'gift', 'label' => 'Gift', 'amount' => 300, 'meta' => compact('seen')]);
      $cart->removeFee('handling', 'mine');
      $cart->removeFeesBySource('old');
      $cart->clearFeeCache();
      return $fees;
    }, 10, 2);`);
  const cart = await newCart({
    fees: [stored, { ...stored, source: 'other' }, { ...stored, key: 'wrap', source: 'old' }],
  });
  expect(feesOf(cart)).toEqual(['other:handling 200', 'custom:dynamic 1', 'custom:gift 300']);
  expect(feesOf({ fees: cart.stored_fees })).toEqual(['other:handling 200', 'custom:gift 300']);
  expect(cart.fees[2].meta).toEqual({ seen: [['handling', 'handling', 'wrap'], 600, false] });
});

test('both fee actions fire, with what code written for FluentCart reads', async () => {
  await attach(`
    add_action('fluent_cart/cart/fees_calculated', function (array $fees, $cart) {
      update_option('calculated', [count($fees), $cart->id, $cart->getFeeTotal()]);
    }, 10, 2);
    add_action('fluent_cart/order/fee_items_created', function (array $items, $order) {
      update_option('created', [$items, $order->fee_total, $order->getAppliedFees(), count($order->getProductItems())]);
    }, 10, 2);`);
  const fees = [{ key: 'processing_fee', label: 'Processing Fee', amount: 450, taxable: true, source: 'my-addon' }];
  const cart = await newCart({ fees, taxes: [{ percent: '8' }] });
  const [{ id }] = (await post(`/carts/${cart.id}/checkout`)).fees;
  await store.settle();
  const item = {
    ...{ id, post_id: 0, object_id: 0, title: 'Processing Fee', quantity: 1, payment_type: 'fee' },
    ...{ unit_price: 450, subtotal: 450, line_total: 450, tax_amount: 36 },
    other_info: { fee_key: 'processing_fee', source: 'my-addon', taxable: true, meta: [] },
  };
  expect(await store.php(`return [get_option('calculated'), get_option('created')];`)).toEqual([
    [1, cart.id, 450],
    [
      [item],
      450,
      [{ key: 'processing_fee', label: 'Processing Fee', amount: 450, source: 'my-addon', item_id: id }],
      1,
    ],
  ]);
});

test('a filter that fails stops no checkout, and the admin is told once', async () => {
  await attach(`add_filter('fluent_cart/cart/fees', fn () => wp_die('Broken'));`);
  const order = await post(`/carts/${(await newCart({ fees: [stored] })).id}/checkout`);
  await store.settle();
  const alerts = await store.mailTo(await store.php(`return get_option('admin_email');`));
  expect([order.total_amount, alerts.filter(({ subject }) => subject.includes("your code's fees")).length]).toEqual([
    2200, 1,
  ]);
});

test("a quote's mail leads through the sign-in to its PDF, and it is accepted through WordPress", async () => {
  await store.addUser('bo', [], 'bo@example.com');
  const { id } = await post('/quotes', {
    currency: 'USD',
    email: 'bo@example.com',
    lines: [{ title: 'Café', unit_price: '10' }],
  });
  await post(`/quotes/${id}/send`);
  await store.settle();
  const [link] = /http\S+gatehouse-quote\S+/.exec((await store.mailTo('bo@example.com')).at(-1).text);
  const visit = newVisitor();
  expect((await visit(link)).location).toContain('wp-login.php');
  await visit(`${store.site.url}/wp-login.php`, {
    method: 'POST',
    body: new URLSearchParams({ log: 'bo', pwd: 'password of bo' }),
  });
  const { location } = await visit(link);
  expect((await pagesOf(await visit(location)))[0]).toContain('Café');
  const accepted = await visit(location.replace('pdf', 'accept'), { method: 'POST' });
  expect(accepted.body.data).toMatchObject({ status: 'accepted', order: expect.stringMatching(/^gatehouse:/) });
});
