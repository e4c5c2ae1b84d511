import { randomUUID } from 'node:crypto';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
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

const { GATEHOUSE_TEST_WORDPRESS_DIR: wordpressSource, GATEHOUSE_TEST_WOOCOMMERCE_DIR: woocommerce } = process.env;

describe.skipIf(!wordpressSource || !woocommerce).each(STORAGES)('WooCommerce, keeping orders in %s', (storage) => {
  const store = useStore({ wordpressSource, plugins: [woocommerce] });
  const licensed = {};

  const addProduct = (statements = '') =>
    store.php(`$product = new WC_Product_Simple();
      $product->set_props(['name' => 'My Plugin', 'regular_price' => '50', 'virtual' => true]);
      ${statements}
      return $product->save();`);

  beforeAll(async () => {
    await setUpWooCommerce(store, storage);
    await store.php(`update_option('woocommerce_calc_taxes', 'yes');
      WC_Tax::_insert_tax_rate(['tax_rate' => '20', 'tax_rate_name' => 'VAT', 'tax_rate_priority' => 1]);`);
    Object.assign(licensed, await store.addLicensedProduct({ id: await addProduct() }));
  });

  /** A paid order of 60.00, with tax. */
  const sell = (email, statements = '', product = licensed.id) =>
    store.php(
      `$order = wc_create_order();
      $order->set_props(['billing_email' => $input['email'], 'payment_method' => 'card']);
      $line = $order->add_product(wc_get_product($input['product']));
      $order->calculate_totals();
      ${statements}
      $order->payment_complete('ch_' . $order->get_id());
      return ['id' => $order->get_id(), 'line' => $line];`,
      { email, product },
    );
  const paidAgo = (time) => `$order->set_date_paid(strtotime('-${time}'));`;
  const onOrder = ({ id }, code) => store.php(`$order = wc_get_order(${id}); ${code}`);
  const settled = (order) => store.settle().then(() => store.entitlementsOf(order));
  const inCatalog = (id) => store.settle().then(() => store.succeed('GET', `/v1/products/${id}`));
  const keyMails = async (email) => (await store.mailTo(email)).filter(({ subject }) => /licence key/.test(subject));

  test.each(['hooks', 'a webhook'])("an order's tax, payment ids and meta arrive by %s", async (way) => {
    const { id: organization_id } = await store.succeed('POST', '/v1/organizations', { name: 'Acme' });
    await store.succeed('POST', `/v1/organizations/${organization_id}/members`, {
      email: 'tagged@example.com',
      role: 'owner',
    });
    const make = () =>
      sell(
        'tagged@example.com',
        `$order->update_meta_data('_stripe_intent_id', 'pi_' . $order->get_id());
        $order->update_meta_data('_middag_billing_entity', 'middag_br');
        $order->update_meta_data('_middag_organization_id', ${organization_id});`,
      );
    const order = await (way === 'hooks' ? make() : unheard(store, make));
    if (way !== 'hooks') await deliverWebhook(store, 'order.updated', order.id);
    expect(await settled(order)).toMatchObject([{ billing_entity: 'middag_br', organization_id }]);
    expect(
      await store.php(`global $wpdb;
        $id = $wpdb->get_var("SELECT id FROM wp_gh_orders WHERE ref = 'woocommerce:${order.id}'");
        return [$wpdb->get_var("SELECT tax FROM wp_gh_order_lines WHERE order_id = $id"),
          ...$wpdb->get_col("SELECT ref FROM wp_gh_order_payments WHERE order_id = $id ORDER BY ref")];`),
    ).toEqual(['1000', `ch_${order.id}`, `pi_${order.id}`]);
  });

  describe('a product', () => {
    const addVariable = () =>
      store.php(`$sites = new WC_Product_Attribute();
        $sites->set_name('Sites');
        $sites->set_options(['Solo', 'Team']);
        $sites->set_variation(true);
        $product = new WC_Product_Variable();
        $product->set_props(['name' => 'Forms & Fields', 'slug' => uniqid('forms-'), 'attributes' => [$sites]]);
        $product->update_meta_data('_middag_entitlement_class', 'EDU');
        $ids = [$product->save()];
        foreach (['Solo', 'Team'] as $name) {
          $variation = new WC_Product_Variation();
          $variation->set_props(['parent_id' => $ids[0], 'attributes' => ['sites' => $name], 'regular_price' => '9']);
          $ids[] = $variation->save();
        }
        return $ids;`);

    test.each(['hooks', 'webhooks'])('comes into the catalog by %s', async (way) => {
      const ids = await (way === 'hooks' ? addVariable() : unheard(store, addVariable));
      for (const id of way === 'hooks' ? [] : [ids[1], ids[0], ids[2]])
        await deliverWebhook(store, 'product.updated', id);
      expect(await inCatalog(ids[0])).toMatchObject({
        title: 'Forms & Fields',
        slug: expect.stringMatching(/^forms-/),
        class: 'EDU',
        variations: [
          { id: ids[1], title: 'Solo' },
          { id: ids[2], title: 'Team' },
        ],
      });
    });

    test('follows the store, but keeps what the seller set here, and says nothing of its stock', async () => {
      const id = await addProduct();
      await store.php(`update_post_meta(${id}, '_middag_entitlement_class', 'SVC');`);
      expect(await inCatalog(id)).toMatchObject({ class: 'SVC' });
      await store.addProduct({ id, slug: 'folder', class: 'PLG', ignored: true });
      const edit = (props) =>
        store.php(`$product = wc_get_product(${id}); $product->set_props(${props}); $product->save();`);
      await edit(`['name' => 'Renamed', 'slug' => 'renamed']`);
      expect(await inCatalog(id)).toMatchObject({ title: 'Renamed', slug: 'folder', class: 'PLG', ignored: true });

      const reports = () => store.succeed('GET', '/v1/inbox?kind=woocommerce.product');
      const before = await reports();
      await edit(`['manage_stock' => true, 'stock_quantity' => 3]`);
      expect(await reports()).toEqual(before);
    });

    test('that was never reported comes with its first sale, and one without a class is unmapped', async () => {
      const classed = await unheard(store, () =>
        addProduct(`$product->update_meta_data('_middag_entitlement_class', 'EDU');`),
      );
      expect(await settled(await sell('a@example.com', '', classed))).toMatchObject([{ class: 'EDU' }]);
      expect(await settled(await sell('a@example.com', '', await addProduct()))).toMatchObject([
        { class: 'ORD', provisioning: 'unmapped' },
      ]);
    });
  });

  describe('a refund', () => {
    const refundOf = ({ id, line }, amount, more) => ({
      id: randomUUID(),
      orderRef: `woocommerce:${id}`,
      storeLineId: String(line),
      completesLine: false,
      amount,
      currency: 'USD',
      reason: 'Asked for',
      ...more,
    });
    const refund = (instruction) => instruct(store, 'woocommerce', 'refund', instruction);
    const refunded = (order) =>
      onOrder(
        order,
        `return [get_option('card_refunds_${order.id}', []), (float) $order->get_total_refunded(), (float) $order->get_total_tax_refunded()];`,
      );
    async function cardSays(word) {
      await store.php(`update_option('card_says', '${word}');`);
      onTestFinished(() => store.php(`delete_option('card_says');`));
    }

    test('goes through the gateway once, with its share of tax, and the rest of the line takes the key', async () => {
      const order = await sell('refund@example.com');
      const part = refundOf(order, 1200n);
      await Promise.allSettled([refund(part), refund(part), refund(part)]);
      const answer = await refund(part);
      expect(answer).toEqual({
        outcome: 'done',
        refundRef: expect.stringMatching(/^woocommerce:\d+$/),
        movedMoney: true,
      });
      expect(await refunded(order)).toEqual([['12.00'], 12, 2]);
      expect(await settled(order)).toMatchObject([{ status: 'active' }]);

      expect(await refund(refundOf(order, 4801n))).toMatchObject({ outcome: 'refused', reason: /Only 48/ });
      await refund(refundOf(order, 4800n, { completesLine: true }));
      expect([await refund(part), await refunded(order)]).toEqual([answer, [['12.00', '48.00'], 60, 10]]);
      expect(await settled(order)).toMatchObject([{ status: 'cancelled', cancel_reason: 'refund' }]);
    });

    test('of a bank transfer is only recorded, and one that the gateway declines is not', async () => {
      const [transfer, card] = [
        await sell('b@example.com', `$order->set_payment_method('bacs');`),
        await sell('b@example.com'),
      ];
      await cardSays('no');
      expect(await refund(refundOf(transfer, 600n))).toMatchObject({ outcome: 'done', movedMoney: false });
      expect((await refund(refundOf(card, 600n))).reason).toContain('The charge is disputed');
      expect([await refunded(transfer), await refunded(card)]).toEqual([
        [[], 6, 1],
        [[], 0, 0],
      ]);
    });

    test('is never tried again when WordPress dies at the gateway', async () => {
      const order = await sell('c@example.com');
      const instruction = refundOf(order, 600n);
      await cardSays('nothing');
      await expect(refund(instruction)).rejects.toThrow('no answer');
      await expect(refund(instruction)).rejects.toThrow('has not finished');
      await store.php(
        `$GLOBALS['wpdb']->query("UPDATE wp_gh_receipts SET created_at = '2020-01-01' WHERE state = 'started'");`,
      );
      expect((await refund(instruction)).reason).toContain('Look at the payment in the gateway');
      expect((await refunded(order))[0]).toEqual(['6.00']);
    });

    test.each(['exit', 'throw new Exception()', 'throw new Error()'])(
      'stands when a hook then does %s',
      async (fault) => {
        const order = await sell('d@example.com');
        const instruction = refundOf(order, 600n);
        await store.addSiteCode(`add_action('woocommerce_refund_created', function () { ${fault}; });`);
        await refund(instruction).catch(() => {});
        expect(await refund(instruction)).toMatchObject({ outcome: 'done', movedMoney: true });
        expect((await refunded(order)).slice(0, 2)).toEqual([['6.00'], 6]);
      },
    );
  });

  test('the sweep delivers a lost sale and a lost refund, and leaves the past alone', async () => {
    const known = await sell('known@example.com');
    await store.settle();
    const [lost, past, product] = await unheard(store, async () => {
      await onOrder(known, `wc_create_refund(['order_id' => ${known.id}, 'amount' => '60']);`);
      return [await sell('lost@example.com'), await sell('past@example.com', paidAgo('2 days')), await addProduct()];
    });
    await sweep(store);
    await sweep(store);
    expect([await settled(lost), await settled(known), await settled(past)]).toMatchObject([
      [{ status: 'active' }],
      [{ status: 'cancelled' }],
      [],
    ]);
    expect([(await keyMails('lost@example.com')).length, (await inCatalog(product)).id]).toEqual([1, product]);
  });

  test('a backfill records the past once and tells nobody, then or later', async () => {
    const email = 'old@example.com';
    const { unlicensed, orders } = await unheard(store, async () => {
      const unlicensed = await addProduct(`$product->update_meta_data('_middag_entitlement_class', 'PLG');`);
      const orders = [
        await sell(email, paidAgo('3 years')),
        await sell(email, paidAgo('370 days')),
        await sell(email, paidAgo('1 month')),
        await sell(email, paidAgo('1 month'), unlicensed),
        await sell(email, paidAgo('1 month')),
      ];
      await onOrder(orders[4], `$order->update_status('refunded');`);
      return { unlicensed, orders };
    });
    const statuses = async () =>
      (await Promise.all(orders.map(store.entitlementsOf))).flat().map(({ status }) => status);
    await store.settle();
    const before = await countAnnouncements(store);

    const dry = await backfill(store, '--dry-run');
    expect([dry.status, dry.stdout, dry.stderr]).toEqual([
      0,
      expect.stringContaining('Dry run'),
      expect.stringContaining('looked at'),
    ]);
    expect(await statuses()).toEqual([]);
    await backfill(store, '--since', new Date(Date.now() - 60 * 86_400_000).toISOString().slice(0, 10));
    expect(await statuses()).toEqual(['active', 'active', 'cancelled']);
    expect((await backfill(store)).stdout).toMatch(/orders: \d+ looked at, 2 recorded, 0 failed/);
    expect((await backfill(store)).stdout).toMatch(/orders: \d+ looked at, 0 recorded, 0 failed/);

    await store.settle(60_000);
    expect(await statuses()).toEqual(['cancelled', 'expired', 'active', 'active', 'cancelled']);
    await store.enableLicensing(unlicensed);
    await store.settle(60 * 86_400_000);
    expect((await store.entitlementsOf(orders[3]))[0].licenses).toHaveLength(1);
    expect(await countAnnouncements(store)).toBe(before);
    for (const queue of ['inbox', 'jobs', 'outbox'])
      expect(await store.succeed('GET', `/v1/${queue}?state=parked`)).toEqual([]);
  });
});
