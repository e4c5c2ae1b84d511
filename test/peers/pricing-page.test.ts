import { describe, expect, test } from 'vitest';
import { addGroupSelling, boxesOn } from '../support/pricing-pages.ts';
import { useStore } from '../support/store.ts';
import { newVisitor } from '../support/visitor.ts';

const {
  GATEHOUSE_TEST_WORDPRESS_DIR: wordpressSource,
  GATEHOUSE_TEST_WOOCOMMERCE_DIR: wooCommerce,
  GATEHOUSE_TEST_FLUENTCART_DIR: fluentCart,
} = process.env;

describe.skipIf(!wordpressSource || !wooCommerce || !fluentCart)("a pricing page with shops' products", () => {
  const store = useStore({ wordpressSource, plugins: [wooCommerce, fluentCart] });
  const visit = newVisitor();

  test("shows each shop's own price, with a link into its checkout", async () => {
    const { simple, variable, sizes, fluent, items } = await store.php(`
      update_option('woocommerce_coming_soon', 'no');
      $add = function ($product, $props) { $product->set_props($props); return $product->save(); };
      $simple = $add(new WC_Product_Simple(), ['name' => 'Basic', 'regular_price' => '12.50', 'virtual' => true]);
      $size = new WC_Product_Attribute();
      $size->set_name('Term'); $size->set_options(['Month', 'Year', 'Life']); $size->set_variation(true);
      $variable = $add(new WC_Product_Variable(), ['name' => 'Pro', 'attributes' => [$size]]);
      $sizes = array_map(fn ($term, $price) => $add(new WC_Product_Variation(), ['parent_id' => $variable,
        'attributes' => ['term' => $term], 'regular_price' => $price]), ['Month', 'Year', 'Life'], ['20', '200', '']);

      (new FluentCart\\App\\CPT\\Pages())->createPages();
      $fluent = wp_insert_post(['post_type' => 'fluent-products', 'post_title' => 'Max', 'post_status' => 'publish']);
      FluentCart\\App\\Models\\ProductDetail::query()->create(['post_id' => $fluent, 'fulfillment_type' => 'digital']);
      $items = array_map(fn ($title, $type) => FluentCart\\App\\Models\\ProductVariation::query()->create([
        'post_id' => $fluent, 'variation_title' => $title, 'item_price' => 4900, 'payment_type' => $type,
        'fulfillment_type' => 'digital', 'other_info' => ['payment_type' => $type, 'repeat_interval' => 'monthly'],
      ])->id, ['Once', 'Monthly'], ['onetime', 'subscription']);
      return compact('simple', 'variable', 'sizes', 'fluent', 'items');`);
    await store.settle();
    const variations = items.map((id) => ({ id, title: `Item ${id}` }));
    await store.succeed('PUT', `/v1/products/${fluent}`, { title: 'Max', slug: 'max', class: null, variations });
    const { page_url } = await addGroupSelling(store, {
      Basic: { product_id: simple },
      Pro: { product_id: variable },
      Max: { product_id: fluent, variation_id: items[1] },
    });

    const boxes = boxesOn(await visit((await visit(page_url)).location));
    expect(boxes.map(({ words }) => words.replaceAll('&#036;', '$'))).toEqual([
      'Basic $12.50 Join',
      'Pro Month $20.00 Join Year $200.00 Join',
      'Max Monthly $49.00 per month Join',
    ]);
    await visit(boxes[1].links[1]);
    const cart = (await visit(`${store.site.url}/wp-json/wc/store/v1/cart`)).body;
    expect(cart.items).toMatchObject([{ id: sizes[1], quantity: 1 }]);
    expect((await visit(boxes[2].links[0])).location).toContain('fct_cart_hash');
  });
});
