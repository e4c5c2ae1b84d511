import { beforeAll, describe, expect, test } from 'vitest';
import { addPeriod, formatGmt } from '../../shared/calendar.ts';
import { http, licensesPath, settingsPath } from '../support/client.ts';
import { GATEHOUSE, run } from '../support/commands.ts';
import { PRO_TABLES } from '../support/imports.ts';
import { termsOf } from '../support/orders.ts';
import { backfill, countAnnouncements, instruct, sweep, unheard } from '../support/shops.ts';
import { useStore } from '../support/store.ts';
import { linkFor, newVisitor } from '../support/visitor.ts';

const { GATEHOUSE_TEST_WORDPRESS_DIR: wordpressSource, GATEHOUSE_TEST_FLUENTCART_DIR: fluentCart } = process.env;

const USES = `use FluentCart\\App\\Models\\{Cart, Order, ProductVariation, Subscription};
  use FluentCart\\App\\Modules\\Subscriptions\\Services\\SubscriptionService;`;

const ADDRESS = {
  full_name: 'Zoë Example',
  country: 'DE',
  state: 'DE-BE',
  address_1: 'Weg 1',
  city: 'Berlin',
  postcode: '10115',
};

const instant = (gmt) => new Date(`${gmt.replace(' ', 'T')}Z`);
const later = ({ expiration_date }, unit, value = 1) =>
  formatGmt(addPeriod(instant(expiration_date), { unit, value }, 'UTC'));
const daysGiven = ({ expiration_date, created_at }) =>
  Math.round((instant(expiration_date) - instant(created_at)) / 86_400_000);

describe.skipIf(!wordpressSource || !fluentCart)('FluentCart as the store', () => {
  const store = useStore({ wordpressSource, plugins: [fluentCart] });
  const php = (code, input) => store.php(USES + code, input);

  async function asAdmin(method, path, body) {
    const answer = await http(method, `${store.site.url}/wp-json/fluent-cart/v2${path}`, {
      body,
      headers: store.asAdmin,
    });
    expect(answer.status, answer.bytes.toString()).toBe(200);
    return answer.body;
  }

  beforeAll(() =>
    php(`(new FluentCart\\App\\CPT\\Pages())->createPages();
      fluent_cart_update_option('fluent_cart_payment_settings_offline_payment', ['is_active' => 'yes']);`),
  );

  /** Made by FluentCart's own route, with one variation for each entry. */
  async function addProduct(variations, other_info = {}) {
    const detail = { fulfillment_type: 'digital', other_info };
    const { ID: id } = (await asAdmin('POST', '/products', { post_title: 'Forms', post_status: 'publish', detail }))
      .data;
    const ids = await php(
      `$first = ProductVariation::query()->where('post_id', $input['id'])->first();
      $ids = array_map(fn ($fields) => ProductVariation::query()->create([
        'variation_title' => $fields['title'] ?? 'Solo',
        'item_price' => $fields['price'] ?? 4900,
        'payment_type' => $fields['payment_type'] ?? 'onetime',
        'other_info' => $fields + $first->other_info,
      ] + array_intersect_key($first->toArray(), array_flip(['post_id', 'stock_status', 'fulfillment_type'])))->id, $input['variations']);
      $first->delete();
      return $ids;`,
      { id, variations },
    );
    return { id, ids };
  }

  /** The first variation has one seat, the second five. */
  async function addLicensed(...variations) {
    const product = await addProduct(variations);
    const terms = product.ids.map((id, index) => termsOf(id, index * 4 + 1));
    await asAdmin('POST', `/licensing/products/${product.id}/settings`, {
      settings: { enabled: 'yes', version: '1.0', variations: terms },
    });
    return product;
  }
  const monthly = (fields) => ({ payment_type: 'subscription', repeat_interval: 'monthly', ...fields });

  const cartHash = (url) => new URL(url).searchParams.get('fct_cart_hash');
  const openCart = async (item_id) =>
    cartHash((await newVisitor()(`${store.site.url}/?fluent-cart=instant_checkout&item_id=${item_id}`)).location);

  async function placeOrder(hash, email = 'buyer@example.com', headers = {}) {
    const billing = Object.entries({ ...ADDRESS, email }).map(([name, value]) => [`billing_${name}`, value]);
    const body = new URLSearchParams([...billing, ['_fct_pay_method', 'offline_payment'], ['agree_terms', 'yes']]);
    const url = `${store.site.url}/wp-admin/admin-ajax.php?action=fluent_cart_place_order&fct_cart_hash=${hash}`;
    return (await http('POST', url, { body, headers })).body;
  }

  /** Goes through the checkout, and has the seller mark the order as paid. */
  async function pay(hash, email, headers) {
    const placed = await placeOrder(hash, email, headers);
    expect(placed.status, JSON.stringify(placed)).toBe('success');
    const order = await php(
      `$order = Cart::query()->where('cart_hash', $input['hash'])->first()->order;
      return ['id' => (int) $order->id, 'total' => (int) $order->total_amount, 'items' => $order->order_items->pluck('id')];`,
      { hash },
    );
    if (order.total > 0) {
      await asAdmin('POST', `/orders/${order.id}/mark-as-paid`, {
        payment_method: 'offline_payment',
        transaction_type: 'charge',
      });
    }
    return order;
  }
  const buy = async (variationId, email) => pay(await openCart(variationId), email);

  async function refund({ id, total }, fields = {}) {
    const transaction_id = await php(
      `return Order::find(${id})->transactions()->where('transaction_type', 'charge')->first()->id;`,
    );
    await asAdmin('POST', `/orders/${id}/refund`, { refund_info: { transaction_id, amount: total / 100, ...fields } });
  }

  async function licensesOf({ id }) {
    await store.settle();
    return (await store.succeed('GET', `/v1/entitlements?order=fluentcart:${id}`)).flatMap(({ licenses }) => licenses);
  }

  const onSubscription = ({ id }, code) =>
    php(`$subscription = Subscription::query()->where('parent_order_id', ${id})->first(); ${code}`);
  const chargeAgain = (order) =>
    onSubscription(
      order,
      `$payment = SubscriptionService::recordRenewalPayment(['vendor_charge_id' => uniqid()], $subscription, ['status' => 'active', 'next_billing_date' => gmdate('Y-m-d H:i:s', time() + 60)]);
      return ['id' => (int) $payment->order_id, 'total' => (int) $payment->total];`,
    );

  test('a product is licensed straight from its settings, and a paid order mails one key, even through an outage', async () => {
    const { id, ids } = await addProduct([{ title: 'Solo' }, { title: 'Team' }]);
    expect(await store.succeed('GET', settingsPath(id))).toMatchObject({
      is_bundle_product: false,
      settings: { enabled: 'no', variations: [{ variation_id: ids[0], title: 'Solo' }, { title: 'Team' }] },
    });
    await store.enableLicensing(id, { variations: [termsOf(ids[1], 5)] });

    await store.sidecar.stop();
    const order = await buy(ids[1], 'first@example.com');
    await store.restartSidecar();
    const licenses = await licensesOf(order);
    expect(licenses).toMatchObject([{ limit: 5, order_id: order.id, product_title: 'Forms', variation_title: 'Team' }]);
    const mails = (await store.mailTo('first@example.com')).filter(({ text }) =>
      text?.includes(licenses[0].license_key),
    );
    expect(mails).toHaveLength(1);

    await asAdmin('PUT', `/orders/${order.id}/statuses`, {
      action: 'change_order_status',
      statuses: { order_status: 'canceled' },
    });
    expect(await licensesOf(order)).toMatchObject([{ status: 'disabled' }]);
  });

  test("a partial refund keeps the keys, a line's refund takes its key, and the rest takes all", async () => {
    const [one, other] = [await addLicensed({}), await addLicensed({})];
    const hash = await openCart(one.ids[0]);
    await php(
      `Cart::query()->where('cart_hash', '${hash}')->first()->addByVariation(ProductVariation::find(${other.ids[0]}));`,
    );
    const order = await pay(hash);
    const statuses = async () => (await licensesOf(order)).reverse().map(({ status }) => status);

    await refund(order, { amount: 9, item_ids: [order.items[1]] });
    expect(await statuses()).toEqual(['inactive', 'inactive']);
    await refund(order, { amount: 40, item_ids: [order.items[1]] });
    expect(await statuses()).toEqual(['inactive', 'disabled']);
    await refund(order, { amount: 49 });
    expect(await statuses()).toEqual(['disabled', 'disabled']);
  });

  test('a feed gives a guest an account and a plan: for life until a refund, or from a trial until it is cancelled', async () => {
    const { id: product_id, ids } = await addLicensed({}, monthly({ trial_days: 7 }));
    const plan = await store.succeed('POST', '/v1/plans', { title: 'Club', duration_type: 'subscription_mirror' });
    for (const [index, options] of [{ validity_mode: 'lifetime' }, { cancel_behavior: 'immediate' }].entries())
      await store.succeed('POST', '/v1/feeds', { plan_id: plan.id, product_id, variation_id: ids[index], ...options });
    async function grantOf(email) {
      await store.settle();
      return (await store.succeed('GET', `/v1/grants?email=${email}`))[0];
    }
    const once = await buy(ids[0], 'once@example.com');
    expect(await grantOf('once@example.com')).toMatchObject({ status: 'active', expires_at: null });
    await refund(once);
    expect(await grantOf('once@example.com')).toMatchObject({ status: 'revoked', reason: 'refund' });

    const trial = await buy(ids[1], 'trying@example.com');
    expect(await grantOf('trying@example.com')).toMatchObject({ status: 'active', source_type: 'trial' });
    await chargeAgain(trial);
    expect(await grantOf('trying@example.com')).toMatchObject({ source_type: 'subscription', renews: true });
    await onSubscription(trial, '$subscription->cancelRemoteSubscription();');
    expect(await grantOf('trying@example.com')).toMatchObject({ status: 'revoked', reason: 'subscription_cancelled' });
  });

  test('a subscription extends one key, runs to its paid date when cancelled, and comes back by the link', async () => {
    const { ids } = await addLicensed(monthly({ trial_days: 7, signup_fee: 500, manage_setup_fee: 'yes' }));
    const order = await buy(ids[0]);
    const [license] = await licensesOf(order);
    expect([daysGiven(license), license.subscription_id]).toEqual([
      7,
      await onSubscription(order, 'return (int) $subscription->id;'),
    ]);

    const renewals = [await chargeAgain(order), await chargeAgain(order)];
    expect(await licensesOf(order)).toMatchObject([{ id: license.id, expiration_date: later(license, 'month', 2) }]);
    expect(await licensesOf(renewals[0])).toEqual([]);
    expect((await newVisitor()(linkFor(store, 'renew_license', license))).text).toContain('renewed by a subscription');

    await refund(renewals[1]);
    await onSubscription(order, '$subscription->cancelRemoteSubscription();');
    expect(await licensesOf(order)).toMatchObject([{ status: 'inactive', expiration_date: later(license, 'month') }]);
    expect(await store.succeed('GET', licensesPath(`/${license.id}`))).toMatchObject({
      subscription: { status: 'canceled' },
      orders: [{ id: order.id }, { id: renewals[0].id, status: 'paid' }, { status: 'refunded' }],
    });

    const again = await pay(cartHash((await newVisitor()(linkFor(store, 'renew_license', license))).location));
    await chargeAgain(again);
    expect([again.total, await licensesOf(again)]).toEqual([4900, []]);
    expect(await licensesOf(order)).toMatchObject([
      { expiration_date: later(license, 'month', 3), subscription_id: license.subscription_id + 1 },
    ]);
  });

  test("a subscription's expiry ends its licence, and its last instalment makes it lifetime", async () => {
    const { ids } = await addLicensed(monthly(), monthly({ times: 2 }));
    const [unpaid, instalments] = [await buy(ids[0]), await buy(ids[1])];
    await chargeAgain(instalments);
    expect(await licensesOf(instalments)).toMatchObject([{ expiration_date: null }]);

    await onSubscription(
      unpaid,
      `$subscription->update(['status' => 'active', 'next_billing_date' => '2020-01-01 00:00:00']); Subscription::checkAndExpireSubscriptions();`,
    );
    await store.settle(2000);
    expect(await licensesOf(unpaid)).toMatchObject([{ status: 'expired' }]);
  });

  test('the links renew, and upgrade for the difference, under the same key', async () => {
    const { id, ids } = await addLicensed({}, { title: 'Team', price: 9900 });
    await store.succeed('PUT', `/v1/products/${id}/upgrade-paths`, {
      paths: [{ from_variation_id: ids[0], to_variation_id: ids[1] }],
    });
    const order = await buy(ids[0], 'owner@example.com');
    const [license] = await licensesOf(order);
    const checkoutOf = async (action, more) => (await newVisitor()(linkFor(store, action, license, more))).location;

    const checkout = await checkoutOf('renew_license');
    const page = await newVisitor()(checkout);
    expect(page.text).toContain('Renewal of your existing key');
    expect(page.text).not.toMatch(new RegExp(`owner@example.com|${license.license_key}`));
    await pay(cartHash(checkout));

    const stale = await checkoutOf('upgrade_license', { variation_id: ids[1] });
    const fresh = await checkoutOf('upgrade_license', { variation_id: ids[1] });
    expect((await newVisitor()(fresh)).text).toContain('Upgrade of your existing key');
    const upgrade = await pay(cartHash(fresh));
    expect([upgrade.total, await licensesOf(order)]).toMatchObject([
      5000,
      [{ id: license.id, limit: 5, expiration_date: later(license, 'year') }],
    ]);
    expect((await placeOrder(cartHash(stale))).message).toContain('has changed');
    await refund(upgrade);
    expect(await licensesOf(order)).toMatchObject([{ limit: 1, variation_id: ids[0] }]);
  });

  test("an entitlement's link renews at the first price, and into a cheaper variation if the policy allows", async () => {
    const { ids } = await addLicensed({}, { title: 'Team', price: 9900 });
    await php(`wp_create_user('renewer', 'password of renewer', 'renewer@example.com');`);
    const headers = await store.signIn({ username: 'renewer' });
    const order = await pay(await openCart(ids[1]), 'renewer@example.com', headers);
    const [license] = await licensesOf(order);
    const code = license.entitlement_code;
    const govern = (renewal) => store.succeed('PUT', `/v1/policies/entitlement/${code}`, { renewal });
    await govern({ early_renewal_days: 1500, block_downgrade_at_renewal: true });
    async function open(body) {
      const url = `${store.site.url}/wp-json/gatehouse/v1/me/entitlements/${code}/renew`;
      return newVisitor()((await http('POST', url, { body, headers })).body.data.checkout_url);
    }

    await php(`ProductVariation::query()->where('id', ${ids[1]})->update(['item_price' => 12900]);`);
    expect((await pay(cartHash((await open({})).location))).total).toBe(9900);
    expect((await open({ variation_id: ids[0] })).status).toBe(409);
    await govern({ block_downgrade_at_renewal: false });
    expect((await pay(cartHash((await open({ variation_id: ids[0] })).location))).total).toBe(4900);
    expect(await licensesOf(order)).toMatchObject([
      { id: license.id, limit: 1, expiration_date: later(license, 'year', 2) },
    ]);
  });

  test("an order from FluentCart's own upgrade cart moves the key, and its refund moves it back", async () => {
    const { ids } = await addLicensed({}, { title: 'Team', price: 9900 });
    const order = await buy(ids[0]);
    const hash = await openCart(ids[1]);
    // Only FluentCart Pro makes such a cart, so its mark is put there by hand.
    await php(`Cart::query()->where('cart_hash', '${hash}')->first()
      ->fill(['checkout_data' => ['upgrade_data' => ['upgrade_from_order_id' => ${order.id}, 'from_variant_id' => ${ids[0]}]]])->save();`);
    const upgrade = await pay(hash);
    expect([await licensesOf(order), await licensesOf(upgrade)]).toMatchObject([
      [{ variation_id: ids[1], limit: 5 }],
      [],
    ]);
    await refund(upgrade);
    expect(await licensesOf(order)).toMatchObject([{ variation_id: ids[0], limit: 1 }]);
  });

  test('a bundle gives a key for each item, and its subscription renews them all', async () => {
    // The free plugin has all of the code for bundles, and sells them only when this is defined.
    await store.addSiteCode(`define('FLUENTCART_PRO_PLUGIN_VERSION', '1.3.25');`);
    const [one, other] = [await addLicensed({}), await addLicensed({}, { title: 'Team' })];
    const bundle = await addProduct([monthly()], { is_bundle_product: 'yes' });
    await asAdmin('POST', `/products/save-bundle-info/${bundle.ids[0]}`, {
      bundle_child_ids: [one.ids[0], other.ids[1]],
    });
    expect((await store.succeed('GET', settingsPath(bundle.id))).is_bundle_product).toBe(true);
    expect(
      (await store.api('POST', settingsPath(bundle.id), { settings: { enabled: 'no', variations: [] } })).status,
    ).toBe(422);

    const order = await buy(bundle.ids[0]);
    const licenses = await licensesOf(order);
    expect([order.items.length, licenses]).toMatchObject([
      3,
      [
        { product_id: one.id, limit: 1 },
        { product_id: other.id, limit: 5 },
      ],
    ]);
    await chargeAgain(order);
    expect((await licensesOf(order)).map((license) => Math.round(daysGiven(license) / 30))).toEqual([2, 2]);
    await refund(order);
    expect(await licensesOf(order)).toMatchObject([{ status: 'disabled' }, { status: 'disabled' }]);
  });

  test('a sale from before the product was set up gets its key then, and a product with licensing off needs none', async () => {
    const [late, keyless] = [await addProduct([{}]), await addProduct([{}])];
    await store.succeed('POST', settingsPath(keyless.id), { settings: { enabled: 'no', variations: [] } });
    const orders = [await buy(late.ids[0]), await buy(keyless.ids[0])];
    expect(await licensesOf(orders[0])).toEqual([]);
    await store.enableLicensing(late.id);
    expect(await licensesOf(orders[0])).toHaveLength(1);
    expect(await store.succeed('GET', `/v1/entitlements?product_id=${keyless.id}`)).toMatchObject([
      { provisioning: 'done', licenses: [] },
    ]);
  });

  test("a new customer for an order takes over its key, and the link is ours even where FluentCart Pro's would answer", async () => {
    const order = await buy((await addLicensed({})).ids[0]);
    const [license] = await licensesOf(order);
    const customer_id = await php(
      `return FluentCart\\App\\Models\\Customer::query()->create(['email' => 'heir@example.com'])->id;`,
    );
    await asAdmin('POST', `/orders/${order.id}/change-customer`, { customer_id });
    await store.settle();
    expect((await store.mailTo('heir@example.com')).map(({ text }) => text)).toEqual([
      expect.stringContaining(license.license_key),
    ]);

    await store.addSiteCode(`add_action('fluent_cart_action_renew_license', fn () => print('Theirs'));`);
    expect((await newVisitor()(linkFor(store, 'renew_license', license))).location).toContain('fct_cart_hash');
  });

  describe('on instruction', () => {
    const refundOf = ({ id, items }, name, amount) =>
      instruct(store, 'fluentcart', 'refund', {
        id: `${id}-${name}`,
        orderRef: `fluentcart:${id}`,
        storeLineId: String(items[0]),
        completesLine: false,
        amount,
        currency: 'USD',
        reason: 'Asked for',
      });
    const refundedOf = ({ id }) =>
      php(`return [(int) Order::find(${id})->total_refund, get_option('asked_${id}', [])];`);

    test('an offline payment is refunded on the record, once', async () => {
      const order = await buy((await addLicensed({})).ids[0]);
      const answer = await refundOf(order, 'part', 900n);
      expect([answer, await refundOf(order, 'part', 900n), await refundedOf(order)]).toMatchObject([
        { outcome: 'done', movedMoney: false },
        answer,
        [900, []],
      ]);
      expect(await refundOf(order, 'more', 4001n)).toMatchObject({ outcome: 'refused' });
      await refundOf(order, 'rest', 4000n);
      expect(await licensesOf(order)).toMatchObject([{ status: 'disabled' }]);
    });

    test('a gateway is asked once, and what it declines is not recorded', async () => {
      const order = await buy((await addLicensed({})).ids[0]);
      await store.addSiteCode(`add_action('fluent_cart/register_payment_methods', fn () => fluent_cart_api()->registerCustomPaymentMethod('card',
        new class extends FluentCart\\App\\Modules\\PaymentMethods\\Cod\\Cod {
          public function processRefund($charge, $cents, $args) {
            update_option("asked_$charge->order_id", [...get_option("asked_$charge->order_id", []), $cents]);
            return $cents === 666 ? new WP_Error('declined', 'The charge is disputed.') : 're_1';
          }
        }));`);
      await php(`Order::find(${order.id})->transactions()->update(['payment_method' => 'card']);`);
      for (const _ of ['once', 'again']) {
        expect((await refundOf(order, 'declined', 666n)).reason).toContain('The charge is disputed');
      }
      expect(await refundedOf(order)).toEqual([0, [666]]);
      for (const _ of ['once', 'again']) {
        expect(await refundOf(order, 'all', 4900n)).toMatchObject({ outcome: 'done', movedMoney: true });
      }
      expect([await refundedOf(order), await licensesOf(order)]).toMatchObject([
        [4900, [666, 4900]],
        [{ status: 'disabled' }],
      ]);
    });

    test.each(['period_end', 'now'])('a subscription is ended at %s, and cannot be resumed', async (when) => {
      const order = await buy((await addLicensed(monthly())).ids[0]);
      const ref = `fluentcart:${await onSubscription(order, 'return $subscription->id;')}`;
      const end = (when, id) => instruct(store, 'fluentcart', 'endSubscription', { id: `${ref}-${id}`, ref, when });
      const answers = [await end('never', 1), await end(when, 2), await end(when, 3), await end('never', 4)];
      expect(answers.map(({ outcome }) => outcome)).toEqual(['done', 'done', 'done', 'refused']);
      expect(await onSubscription(order, 'return $subscription->status;')).toBe('canceled');
    });
  });

  test('a renewal that its gateway gives up on suspends, until it is paid', async () => {
    const order = await buy((await addLicensed(monthly())).ids[0]);
    async function heldAfter(status) {
      if (status)
        await onSubscription(
          order,
          `SubscriptionService::syncSubscriptionStates($subscription, ['status' => '${status}']);`,
        );
      await store.settle();
      return (await store.succeed('GET', `/v1/entitlements?order=fluentcart:${order.id}`))[0];
    }
    expect(await heldAfter('expiring')).toMatchObject({ status: 'active', failed_bills: [{}] });
    expect(await heldAfter('expired')).toMatchObject({ status: 'suspended' });
    await chargeAgain(order);
    expect(await heldAfter()).toMatchObject({ status: 'active' });
  });

  test('the sweep finds a lost sale and refund, and a backfill quietly finds the past', async () => {
    const { ids } = await addLicensed({});
    const known = await buy(ids[0]);
    await store.settle();
    const [lost, past] = await unheard(store, async () => {
      await refund(known);
      return [await buy(ids[0]), await buy(ids[0])];
    });
    await php(
      `$day = gmdate('Y-m-d H:i:s', time() - 86400); Order::query()->where('id', ${past.id})->update(['created_at' => $day, 'completed_at' => $day]);`,
    );
    await sweep(store);
    expect([await licensesOf(known), await licensesOf(lost), await licensesOf(past)]).toMatchObject([
      [{ status: 'disabled' }],
      [{ status: 'inactive' }],
      [],
    ]);

    const before = await countAnnouncements(store);
    expect((await backfill(store)).stdout).toMatch(/fluentcart orders: \d+ looked at, 1 recorded, 0 failed/);
    expect([await licensesOf(past), await countAnnouncements(store)]).toMatchObject([[{ status: 'inactive' }], before]);
  });

  describe('the portal', () => {
    async function licensesShown({ headers }) {
      await store.settle();
      const url = `${store.site.url}/wp-json/fluent-cart/v2/customer-profile/licenses?search=`;
      const { status, body, bytes } = await http('GET', url, { headers });
      expect(status, String(bytes)).toBe(200);
      return body.licenses.data;
    }

    async function signUp(username, email) {
      const remove = await store.addSiteCode(
        `add_action('init', fn () => wp_send_json(wp_create_user('${username}', 'password of ${username}', '${email}')), 99);`,
      );
      await http('GET', store.site.url);
      await remove();
      return { headers: await store.signIn({ username }) };
    }

    test("shows what a user bought while signed in, with the order's uuid", async () => {
      const user = await signUp('ana', 'ana@example.com');
      const hash = await openCart((await addLicensed(monthly())).ids[0]);
      const order = await pay(hash, 'ana@example.com', user.headers);
      await chargeAgain(order);
      const uuid = await php(`return Order::find(${order.id})->uuid;`);
      expect(await licensesShown(user)).toMatchObject([{ order: { uuid } }]);
    });

    test('shows a guest the licence in the account that their checkout made', async () => {
      const { ids } = await addLicensed(monthly({ trial_days: 7 }));
      const [license] = await licensesOf(await buy(ids[0], 'newcomer@example.com'));
      const username = await php(
        `$user = get_user_by('email', 'newcomer@example.com');
        wp_set_password("password of $user->user_login", $user->ID);
        return $user->user_login;`,
      );
      const user = { headers: await store.signIn({ username }) };
      expect(await licensesShown(user)).toMatchObject([{ license_key: license.license_key }]);
    });

    test("shows nothing to an account that only typed a guest's address, although FluentCart links the two", async () => {
      const { ids } = await addLicensed({});
      await php(`(new FluentCart\\Api\\StoreSettings())->save(['user_account_creation_mode' => 'only_subscription']);`);
      const early = await signUp('early', 'guest1@example.com');
      const orders = [await buy(ids[0], 'guest1@example.com'), await buy(ids[0], 'guest2@example.com')];
      const late = await signUp('late', 'guest2@example.com');
      await refund(orders[1], { amount: 1 });
      expect([await licensesShown(early), await licensesShown(late)]).toEqual([[], []]);

      await php(`reset_password(get_user_by('login', 'late'), 'password of late');`);
      expect(await licensesShown({ headers: await store.signIn({ username: 'late' }) })).toHaveLength(1);
    });
  });

  test('imported keys, alone or of a bundle, follow their order through a report, a renewal and a refund', async () => {
    await store.addSiteCode(`define('FLUENTCART_PRO_PLUGIN_VERSION', '1.3.25');`);
    const [alone, one, other] = [await addProduct([monthly()]), await addProduct([{}]), await addProduct([{}])];
    const bundle = await addProduct([monthly()], { is_bundle_product: 'yes' });
    await asAdmin('POST', `/products/save-bundle-info/${bundle.ids[0]}`, {
      bundle_child_ids: [one.ids[0], other.ids[0]],
    });
    const email = 'mover@example.com';
    const hearAgain = await store.addSiteCode(
      `add_filter('query', fn ($sql) => str_contains($sql, 'gh_inbox') ? 'DO 0' : $sql);`,
    );
    const orders = [await buy(alone.ids[0], email), await buy(bundle.ids[0], email)];
    await hearAgain();

    const expiration_date = formatGmt(new Date(Date.now() + 20 * 86_400_000));
    const sold = [alone, one, other].map(({ id, ids }, index) => ({
      license_key: `moved-${index}`,
      product_id: id,
      variation_id: ids[0],
      order_id: orders[Math.min(index, 1)].id,
      limit: 3,
      expiration_date,
    }));
    await php(
      `global $wpdb;
      array_map([$wpdb, 'query'], $input['tables']);
      foreach ($input['sold'] as $row) {
        $subscription = Subscription::query()->where('parent_order_id', $row['order_id'])->first();
        $wpdb->insert('wp_fct_licenses', $row + ['subscription_id' => $subscription->id, 'customer_id' => $subscription->customer_id]);
        FluentCart\\App\\Models\\Product::query()->find($row['product_id'])->updateProductMeta('license_settings', ['enabled' => 'yes', 'version' => '1.0']);
      }`,
      { tables: PRO_TABLES, sold },
    );
    async function expectAfterImport(fields) {
      await store.settle();
      const result = await run(GATEHOUSE, ['import', 'fluentcart', '--wordpress', store.site.wordpressDir]);
      expect(result.status, result.stderr).toBe(0);
      await store.settle();
      const { licenses } = await store.succeed('GET', licensesPath(`?search=${email}&sort_type=asc`));
      expect(licenses.data).toMatchObject(sold.map(({ license_key }) => ({ license_key, limit: 3, ...fields })));
    }

    await expectAfterImport({ status: 'inactive', expiration_date });
    for (const order of orders) await refund(order, { amount: 1 });
    await expectAfterImport({ status: 'inactive', expiration_date });
    // The command dates an import by the real clock, and only later payments renew.
    await store.settle(3_600_000);
    const renewals = [await chargeAgain(orders[0]), await chargeAgain(orders[1])];
    await expectAfterImport({ status: 'inactive', expiration_date: later({ expiration_date }, 'month') });
    for (const renewal of renewals) await refund(renewal);
    await expectAfterImport({ status: 'inactive', expiration_date });
    for (const order of orders) await refund(order, { amount: 48 });
    await expectAfterImport({ status: 'disabled' });
    expect((await store.mailTo(email)).filter(({ text }) => text?.includes('moved-'))).toEqual([]);
  });

  test('a sale made before the tables exist is reported later, and nothing was parked', async () => {
    const { ids } = await addLicensed({});
    const hash = await openCart(ids[0]);
    const removeFault = await store.addSiteCode(
      `add_filter('query', fn ($sql) => str_replace('gh_inbox', 'gh_missing', $sql));`,
    );
    const order = await pay(hash);
    await removeFault();
    expect(await licensesOf(order)).toEqual([]);
    await php(
      `array_map([ActionScheduler::runner(), 'process_action'], as_get_scheduled_actions(['group' => 'gatehouse'], 'ids'));`,
    );
    expect(await licensesOf(order)).toHaveLength(1);
    expect(await store.succeed('GET', '/v1/inbox?state=parked')).toEqual([]);
  });
});
