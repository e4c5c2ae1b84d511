import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pairWithWordPress, readSite } from '../../sidecar/adapters/wordpress/index.ts';
import { loadConfig, withDatabase } from '../../sidecar/cli/load-config.ts';
import { GATEHOUSE, run } from './commands.ts';

export const STORAGES = ['posts', 'its own tables'];

/** A WooCommerce gateway that notes what it is asked. The option `card_says` makes it decline, wait or stop dead. */
const CARD_GATEWAY = `<?php
add_filter('woocommerce_payment_gateways', function ($gateways) {
  return [...$gateways, new class extends WC_Payment_Gateway {
    public function __construct() {
      $this->id = 'card';
      $this->enabled = 'yes';
      $this->supports = ['products', 'refunds', 'subscriptions', 'multiple_subscriptions', 'subscription_cancellation',
        'subscription_suspension', 'subscription_reactivation', 'subscription_amount_changes', 'subscription_date_changes'];
    }
    public function process_payment($id) {
      if (get_option('card_says') === 'later') return ['result' => 'success', 'redirect' => home_url()];
      wc_get_order($id)->payment_complete("pi_$id");
      WC()->cart->empty_cart();
      return ['result' => 'success', 'redirect' => home_url()];
    }
    public function process_refund($id, $amount = null, $reason = '') {
      if (get_option('card_says') === 'no') return new WP_Error('declined', 'The charge is disputed.');
      update_option("card_refunds_$id", [...get_option("card_refunds_$id", []), $amount]);
      return get_option('card_says') === 'nothing' ? exit : true;
    }
  }];
});
add_action('woocommerce_scheduled_subscription_payment_card', function ($amount, $order) {
  get_option('card_says') === 'no' ? $order->update_status('failed') : $order->payment_complete('pi_' . $order->get_id());
}, 10, 2);`;

export async function setUpWooCommerce(store, storage) {
  await writeFile(join(store.site.wordpressDir, 'wp-content', 'mu-plugins', 'card.php'), CARD_GATEWAY);
  await store.php(
    `wc_get_container()->get(Automattic\\WooCommerce\\Internal\\DataStores\\Orders\\DataSynchronizer::class)->create_database_tables();
    update_option('woocommerce_custom_orders_table_enabled', $input['enabled']);
    update_option('woocommerce_coming_soon', 'no');`,
    { enabled: storage === 'posts' ? 'no' : 'yes' },
  );
}

/** Runs the work while the plugin's reports are lost. Stores count in seconds, so it begins in a new one. */
export async function unheard(store, work) {
  await sleep(1100);
  const hearAgain = await store.addSiteCode(
    `add_filter('query', fn ($sql) => str_contains($sql, 'gh_inbox') ? 'DO 0' : $sql);`,
  );
  return work().finally(hearAgain);
}

export const sweep = (store) => store.settle(10 * 60_000);

export const backfill = (store, ...flags) =>
  run(GATEHOUSE, ['backfill', '--wordpress', store.site.wordpressDir, ...flags]);

/** Gives an instruction to a store's biller, as the outbox does. */
export function instruct(store, name, method, instruction) {
  const config = loadConfig(store.site.wordpressDir);
  return withDatabase(config, async (db) => {
    const { billers } = await pairWithWordPress(db, config);
    return billers[name][method]({ db, now: new Date(), site: () => readSite(db) }, instruction);
  });
}

/** How many events and mails Gatehouse has ever queued. */
export const countAnnouncements = (store) =>
  store.php(
    `global $wpdb; return (int) $wpdb->get_var("SELECT COUNT(*) FROM wp_gh_outbox WHERE kind != 'store_reports'");`,
  );

/** Has WooCommerce itself send one. */
export const deliverWebhook = (store, topic, id) =>
  store.php(
    `$webhook = new WC_Webhook();
    $webhook->set_props(['topic' => $input['topic'], 'user_id' => 1, 'secret' => $input['secret'], 'api_version' => 3]);
    $webhook->set_delivery_url(rest_url('gatehouse/v1/webhooks/woocommerce'));
    $webhook->save();
    $webhook->deliver($input['id']);
    $webhook->delete(true);`,
    { topic, id, secret: store.info.webhook_secrets.woocommerce },
  );
