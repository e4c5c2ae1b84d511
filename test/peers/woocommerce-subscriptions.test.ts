import { randomUUID } from 'node:crypto';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { termsOf } from '../support/orders.ts';
import {
  backfill,
  countAnnouncements,
  deliverWebhook,
  instruct,
  STORAGES,
  setUpWooCommerce,
  sweep,
  unheard,
} from '../support/shops.ts';
import { useStore } from '../support/store.ts';
import { newVisitor } from '../support/visitor.ts';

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

const DAY_MS = 86_400_000;

describe.skipIf(!wordpressSource || !woocommerce || !subscriptions).each(STORAGES)(
  'WooCommerce Subscriptions, in %s',
  (storage) => {
    const store = useStore({ wordpressSource, plugins: [woocommerce, subscriptions] });
    const product = {};

    /** Monthly with one seat, monthly with five, yearly with five, and monthly after a week's trial. */
    async function addProduct() {
      const [id, ...ids] = await store.php(`$plan = new WC_Product_Attribute();
      $plan->set_name('plan');
      $plan->set_options(['solo', 'team', 'yearly', 'trial']);
      $plan->set_variation(true);
      $product = new WC_Product_Variable_Subscription();
      $product->set_props(['name' => 'My Plugin', 'attributes' => [$plan]]);
      $ids = [$product->save()];
      foreach ([['solo', 10, 'month', 0], ['team', 30, 'month', 0], ['yearly', 400, 'year', 0], ['trial', 10, 'month', 7]] as [$name, $price, $period, $trial]) {
        $variation = new WC_Product_Subscription_Variation();
        $variation->set_props(['parent_id' => $ids[0], 'attributes' => ['plan' => $name], 'regular_price' => $price, 'virtual' => true]);
        foreach (['price' => $price, 'period' => $period, 'period_interval' => 1, 'length' => 0, 'trial_length' => $trial, 'trial_period' => 'day'] as $key => $value) {
          $variation->update_meta_data("_subscription_$key", $value);
        }
        $ids[] = $variation->save();
      }
      return $ids;`);
      const variations = ids.map((variation, index) => termsOf(variation, [1, 5, 5, 1][index]));
      await store.addLicensedProduct({ id, variations: ids.map((id) => ({ id })), settings: { variations } });
      return { id, solo: ids[0], team: ids[1], yearly: ids[2], trial: ids[3] };
    }

    beforeAll(async () => {
      await setUpWooCommerce(store, storage);
      await store.php(`WCS_Staging::set_duplicate_site_url_lock();
      update_option('woocommerce_subscriptions_enable_retry', 'yes');
      update_option('woocommerce_subscriptions_allow_switching', 'variable_grouped');
      update_option('woocommerce_subscriptions_apportion_recurring_price', 'yes');
      update_option('woocommerce_subscriptions_multiple_purchase', 'yes');`);
      Object.assign(product, await addProduct());
    });

    /** A signed-in customer, who buys through the block checkout's API. */
    async function newCustomer() {
      const username = `u${randomUUID().slice(0, 8)}`;
      const email = `${username}@example.com`;
      await store.addUser(username, [], email);
      const visit = newVisitor();
      const body = new URLSearchParams({ log: username, pwd: `password of ${username}` });
      await visit(`${store.site.url}/wp-login.php`, { method: 'POST', body });
      const nonce = (await visit(`${store.site.url}/wp-admin/admin-ajax.php?action=rest-nonce`)).text;

      async function post(path, body) {
        const api = `${store.site.url}/wp-json/wc/store/v1`;
        const headers = { 'X-WP-Nonce': nonce };
        const Nonce = (await visit(`${api}/cart`, { headers })).headers.get('nonce');
        const answer = await visit(api + path, { method: 'POST', body, headers: { ...headers, Nonce } });
        expect(answer.status, answer.text).toBeLessThan(300);
        return answer.body;
      }
      async function checkOut() {
        const { order_id } = await post('/checkout', {
          billing_address: { ...ADDRESS, email },
          payment_method: 'card',
        });
        const subscription = await store.php(
          `return array_key_last(wcs_get_subscriptions_for_order(${order_id}, ['order_type' => 'parent']));`,
        );
        return { id: order_id, subscription, email, visit, checkOut };
      }
      return { post, checkOut };
    }

    async function subscribe(...variationIds) {
      const { post, checkOut } = await newCustomer();
      for (const id of variationIds) await post('/cart/add-item', { id, quantity: 1 });
      return checkOut();
    }

    const on = ({ subscription }, code) => store.php(`$subscription = wcs_get_subscription(${subscription}); ${code}`);
    const chargeAgain = (sale) =>
      on(
        sale,
        `do_action('woocommerce_scheduled_subscription_payment', $subscription->get_id());
      return ['id' => wcs_get_subscription($subscription->get_id())->get_last_order()];`,
      );
    const retry = ({ id }) => store.php(`do_action('woocommerce_scheduled_subscription_payment_retry', ${id});`);
    const end = ({ subscription }, when, id = randomUUID()) =>
      instruct(store, 'woocommerce', 'endSubscription', { id, ref: `woocommerce:${subscription}`, when });
    const statusOf = (sale) => on(sale, 'return $subscription->get_status();');

    async function switchTo(sale, { id }, variation, plan, quantity = 1) {
      const item = await on(sale, 'return array_key_first($subscription->get_items());');
      const { text } = await sale.visit(`${store.site.url}/my-account/view-subscription/${sale.subscription}/`);
      const [, _wcsnonce] = /_wcsnonce=(\w+)/.exec(text);
      const query = {
        'switch-subscription': sale.subscription,
        item,
        _wcsnonce,
        'add-to-cart': id,
        variation_id: variation,
        attribute_plan: plan,
        quantity,
      };
      await sale.visit(`${store.site.url}/?${new URLSearchParams(query)}`);
      return sale.checkOut();
    }

    const held = (order) => store.settle().then(() => store.entitlementsOf(order));
    const daysOf = ({ expires_at }) => Math.round((Date.parse(expires_at) - Date.now()) / DAY_MS);
    const monthsOf = (entitlement) => Math.round(daysOf(entitlement) / 30.4);

    async function declineCards() {
      await store.php(`update_option('card_says', 'no');`);
      onTestFinished(() => store.php(`delete_option('card_says');`));
    }

    test('a subscription lasts for its trial, and each renewal extends the one entitlement', async () => {
      const sale = await subscribe(product.trial);
      const [first] = await held(sale);
      expect([daysOf(first), first.subscription]).toEqual([7, `woocommerce:${sale.subscription}`]);
      expect(first.licenses).toMatchObject([{ subscription_id: sale.subscription }]);

      const renewals = [await chargeAgain(sale), await chargeAgain(sale)];
      const [renewed] = await held(sale);
      expect([renewed.code, renewed.status, monthsOf(renewed), await held(renewals[0])]).toEqual([
        first.code,
        'active',
        2,
        [],
      ]);
      await store.php(`wc_get_order(${renewals[1].id})->update_status('refunded');`);
      expect((await held(sale)).map(monthsOf)).toEqual([1]);
    });

    test('a plan follows its subscription from a trial through its payment and a cancellation', async () => {
      const club = await addProduct();
      const plans = [];
      for (const variation_id of [null, club.team]) {
        plans.push(await store.succeed('POST', '/v1/plans', { title: 'Club', duration_type: 'subscription_mirror' }));
        const options = { product_id: club.id, variation_id, cancel_behavior: 'immediate' };
        await store.succeed('POST', '/v1/feeds', { plan_id: plans.at(-1).id, ...options });
      }
      const sale = await subscribe(club.trial);
      async function grants() {
        await store.settle();
        return store.succeed('GET', `/v1/grants?email=${sale.email}`);
      }
      const [trial, ...others] = await grants();
      expect([
        trial.plan_id,
        Math.round((Date.parse(trial.trial_ends_at) - Date.parse(trial.starts_at)) / DAY_MS),
        others,
      ]).toEqual([plans[0].id, 7, []]);
      await chargeAgain(sale);
      expect(await grants()).toMatchObject([
        { status: 'active', trial_ends_at: null, expires_at: (await held(sale))[0].expires_at },
      ]);
      await on(sale, `$subscription->update_status('pending-cancel');`);
      expect(await grants()).toMatchObject([{ status: 'revoked', reason: 'subscription_cancelled' }]);
      await on(sale, `$subscription->update_status('active');`);
      expect(await grants()).toMatchObject([{ status: 'active' }]);
    });

    test('two variations of one product on one subscription each get their renewal', async () => {
      const sale = await subscribe(product.solo, product.team);
      await chargeAgain(sale);
      expect((await held(sale)).map(monthsOf)).toEqual([2, 2]);
    });

    test('a hold suspends nothing, exhausted retries do, and paying the bill lifts that', async () => {
      const sale = await subscribe(product.solo);
      await on(sale, `$subscription->update_status('on-hold');`);
      expect(await held(sale)).toMatchObject([{ status: 'active' }]);
      await on(sale, `$subscription->update_status('active');`);

      await store.addSiteCode(`add_filter('wcs_default_retry_rules', fn ($rules) => array_slice($rules, 0, 2));`);
      await declineCards();
      const bill = await chargeAgain(sale);
      await retry(bill);
      expect(await held(sale)).toMatchObject([{ status: 'active' }]);
      await retry(bill);
      expect(await held(sale)).toMatchObject([{ status: 'suspended' }]);
      expect(
        await store.php(
          `return $GLOBALS['wpdb']->get_col("SELECT CONCAT(state, attempt) FROM wp_gh_bill_reports WHERE ref = 'woocommerce:${bill.id}' ORDER BY attempt");`,
        ),
      ).toEqual(['failed1', 'failed2', 'exhausted3']);

      await store.php(`wc_get_order(${bill.id})->payment_complete();`);
      const [recovered] = await held(sale);
      expect([recovered.status, monthsOf(recovered)]).toEqual(['active', 2]);
    });

    test('it is ended at its period’s end, not after all, and at once, and resubscribing wins it back', async () => {
      const sale = await subscribe(product.solo);
      const [{ code }] = await held(sale);
      const first = randomUUID();
      expect([await end(sale, 'period_end', first), await statusOf(sale)]).toEqual([
        { outcome: 'done' },
        'pending-cancel',
      ]);
      const [ending] = await held(sale);
      expect([ending.status, ending.renewal, monthsOf(ending)]).toEqual(['active', 'ending', 1]);

      await end(sale, 'never');
      await end(sale, 'period_end', first);
      expect([await statusOf(sale), await held(sale)]).toMatchObject(['active', [{ renewal: 'automatic' }]]);

      await end(sale, 'now');
      expect([await statusOf(sale), await held(sale)]).toMatchObject(['cancelled', [{ status: 'cancelled' }]]);
      expect([await end(sale, 'now'), await end(sale, 'never')]).toMatchObject([
        { outcome: 'done' },
        { outcome: 'refused' },
      ]);

      const { text } = await sale.visit(`${store.site.url}/my-account/view-subscription/${sale.subscription}/`);
      await sale.visit(/href="([^"]*resubscribe=[^"]*)"/.exec(text)[1].replaceAll(/&(amp|#038);/g, '&'));
      const again = await sale.checkOut();
      await chargeAgain(again);
      expect([await held(sale), await held(again)]).toMatchObject([
        [{ code, status: 'active', subscription: `woocommerce:${again.subscription}` }],
        [],
      ]);
    });

    test('a switch moves the key to its variation, quantity and billing period', async () => {
      const sale = await subscribe(product.solo);
      const change = await switchTo(sale, product, product.team, 'team', 2);
      const [team] = await held(sale);
      expect([team, monthsOf(team), await held(change)]).toMatchObject([
        { variation_id: product.team, quantity: 2, licenses: [{ limit: 10 }] },
        1,
        [],
      ]);

      await switchTo(sale, product, product.yearly, 'yearly', 2);
      const next = await on(sale, `return $subscription->get_time('next_payment');`);
      const [yearly] = await held(sale);
      expect([yearly.variation_id, Math.abs(Date.parse(yearly.expires_at) - next * 1000) < DAY_MS]).toEqual([
        product.yearly,
        true,
      ]);
      await chargeAgain(sale);
      expect((await held(sale)).map(monthsOf)).toEqual([monthsOf(yearly) + 12]);
    });

    test('a switch to another product ends the old entitlement, and renewals go to the new one', async () => {
      const other = await addProduct();
      await store.php(
        `$group = new WC_Product_Grouped(); $group->set_children([${product.id}, ${other.id}]); $group->save();`,
      );
      const sale = await subscribe(product.solo);
      const change = await switchTo(sale, other, other.team, 'team');
      const [bought] = await held(change);
      expect([await held(sale), bought.product_id, monthsOf(bought), await statusOf(sale)]).toMatchObject([
        [{ status: 'cancelled' }],
        other.id,
        1,
        'active',
      ]);
      const renewal = await chargeAgain(sale);
      expect(await held(renewal)).toEqual([]);
      const payments = await store.succeed('GET', `/v1/entitlements/${bought.code}/payments`);
      expect(payments.map(({ order }) => order)).toEqual([renewal, change].map(({ id }) => `woocommerce:${id}`));
    });

    test('by real webhooks alone, a renewal that comes first waits and then extends', async () => {
      const [sale, renewal] = await unheard(store, async () => {
        const sale = await subscribe(product.solo);
        return [sale, await chargeAgain(sale)];
      });
      await deliverWebhook(store, 'order.updated', renewal.id);
      await deliverWebhook(store, 'order.updated', sale.id);
      await deliverWebhook(store, 'subscription.updated', sale.subscription);
      expect([(await held(sale)).map(monthsOf), await held(renewal)]).toEqual([[2], []]);
    });

    test('by real webhooks alone, orders from before a switch do not take its longer period', async () => {
      const [sale, renewal, change] = await unheard(store, async () => {
        const sale = await subscribe(product.solo);
        return [sale, await chargeAgain(sale), await switchTo(sale, product, product.yearly, 'yearly')];
      });
      await deliverWebhook(store, 'order.updated', sale.id);
      await deliverWebhook(store, 'subscription.updated', sale.subscription);
      for (const { id } of [change, renewal]) await deliverWebhook(store, 'order.updated', id);
      const next = await on(sale, `return $subscription->get_time('next_payment');`);
      const [entitlement] = await held(sale);
      expect([entitlement.variation_id, await held(change), await held(renewal)]).toEqual([product.yearly, [], []]);
      expect(Math.abs(Date.parse(entitlement.expires_at) - next * 1000)).toBeLessThan(DAY_MS);
    });

    test('the renewal of a subscription from before Gatehouse brings the order that began it', async () => {
      const sale = await unheard(store, () => subscribe(product.solo));
      const renewal = await chargeAgain(sale);
      expect([(await held(sale)).map(monthsOf), await held(renewal)]).toEqual([[2], []]);
    });

    test('a backfill gives one quiet entitlement for a subscription with its renewals and a switch', async () => {
      const sale = await unheard(store, async () => {
        const sale = await subscribe(product.solo);
        await chargeAgain(sale);
        await switchTo(sale, product, product.yearly, 'yearly');
        return sale;
      });
      await store.settle();
      const before = await countAnnouncements(store);
      expect((await backfill(store)).stdout).toMatch(/orders: .* 0 failed/);
      await store.settle(5 * 60_000);
      const next = await on(sale, `return $subscription->get_time('next_payment');`);
      const [entitlement, ...others] = await held(sale);
      expect([entitlement, others]).toMatchObject([{ variation_id: product.yearly, licenses: [{ limit: 5 }] }, []]);
      expect(Math.abs(Date.parse(entitlement.expires_at) - next * 1000)).toBeLessThan(DAY_MS);
      expect(await countAnnouncements(store)).toBe(before);
    });

    test('the sweep finds a lost renewal and a lost cancellation, and nothing was parked', async () => {
      const sale = await subscribe(product.solo);
      await store.settle();
      await unheard(store, () => chargeAgain(sale));
      await sweep(store);
      expect((await held(sale)).map(monthsOf)).toEqual([2]);
      await unheard(store, () => on(sale, '$subscription->cancel_order();'));
      await sweep(store);
      expect(await held(sale)).toMatchObject([{ renewal: 'ending' }]);
      for (const queue of ['inbox', 'jobs', 'outbox'])
        expect(await store.succeed('GET', `/v1/${queue}?state=parked`)).toEqual([]);
    });
  },
);
