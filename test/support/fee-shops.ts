import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setUpWooCommerce } from './shops.ts';

// Both shops sell a course at 20.00, add 10% tax in the US, and have an offline method and one named `card`.

export async function openWooCommerce(store, storage) {
  await setUpWooCommerce(store, storage);
  const shop = await store.php(`
    update_option('woocommerce_bacs_settings', ['enabled' => 'yes']);
    update_option('woocommerce_calc_taxes', 'yes');
    WC_Tax::_insert_tax_rate(['tax_rate_country' => 'US', 'tax_rate' => '10', 'tax_rate_name' => 'Tax']);
    $product = function ($fields) {
      $product = new WC_Product_Simple();
      $product->set_props($fields + ['name' => 'Course', 'regular_price' => '20', 'virtual' => true]);
      return $product->save();
    };
    $classic = wp_insert_post(['post_type' => 'page', 'post_status' => 'publish', 'post_title' => 'Pay', 'post_content' => '[woocommerce_checkout]']);
    return ['course' => $product([]), 'book' => $product(['name' => 'Book', 'virtual' => false]),
      'classic' => get_permalink($classic), 'block' => wc_get_checkout_url()];`);
  await store.settle();
  return shop;
}

const FLUENTCART_CARD = `<?php
add_action('fluent_cart/register_payment_methods', function ($event) {
  $event['gatewayManager']->register('card', new class extends FluentCart\\App\\Modules\\PaymentMethods\\Cod\\Cod {
    public function meta(): array {
      return ['title' => 'Card', 'route' => 'card', 'slug' => 'card'] + parent::meta();
    }
    public function makePaymentFromPaymentInstance($payment) {
      return ['status' => 'success', 'redirect_to' => home_url()];
    }
  });
});`;

export const taxInFluentCart = (store, enable_tax) =>
  store.php(`update_option('fluent_cart_tax_configuration_settings', $input);`, {
    enable_tax,
    tax_inclusion: 'excluded',
  });

export async function openFluentCart(store) {
  await writeFile(join(store.site.wordpressDir, 'wp-content', 'mu-plugins', 'fluent-card.php'), FLUENTCART_CARD);
  await taxInFluentCart(store, 'yes');
  return store.php(`use FluentCart\\App\\Models\\{ProductDetail, ProductVariation, TaxClass, TaxRate};
    (new FluentCart\\App\\CPT\\Pages())->createPages();
    fluent_cart_update_option('fluent_cart_payment_settings_offline_payment', ['is_active' => 'yes']);
    $class = TaxClass::query()->create(['title' => 'Courses']);
    TaxRate::query()->create(['class_id' => $class->id, 'country' => 'US', 'rate' => '10', 'name' => 'Tax']);
    $id = wp_insert_post(['post_type' => 'fluent-products', 'post_status' => 'publish', 'post_title' => 'Course']);
    $common = ['post_id' => $id, 'fulfillment_type' => 'digital'];
    ProductDetail::query()->create($common + ['variation_type' => 'simple', 'stock_availability' => 'in-stock', 'other_info' => ['tax_class' => $class->id]]);
    $variation = ProductVariation::query()->create($common + ['variation_title' => 'Solo', 'item_price' => 2000,
      'stock_status' => 'in-stock', 'payment_type' => 'onetime', 'other_info' => ['payment_type' => 'onetime']]);
    return ['course' => $id, 'variation' => (int) $variation->id, 'page' => get_permalink($id)];`);
}

export const addressIn = (state) => ({
  country: 'US',
  state,
  address_1: '1 Main Street',
  city: 'Springfield',
  postcode: '99501',
  email: 'buyer@example.com',
});

export const asFields = (prefix, address) =>
  Object.fromEntries(Object.entries(address).map(([name, value]) => [`${prefix}_${name}`, value]));
