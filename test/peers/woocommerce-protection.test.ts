import { describe, expect, test } from 'vitest';
import { rule, usePaidSite } from '../support/paid-site.ts';

const { GATEHOUSE_TEST_WORDPRESS_DIR: wordpressSource, GATEHOUSE_TEST_WOOCOMMERCE_DIR: woocommerce } = process.env;

describe.skipIf(!wordpressSource || !woocommerce)('a locked WooCommerce product', () => {
  const site = usePaidSite({ plugins: [woocommerce] });

  test('shows its descriptions and reviews to members alone, and keeps them when it is saved', async () => {
    const { member } = await site.addViewers({ member: 'customer' });
    const id = await site.php(`update_option('woocommerce_coming_soon', 'no');
      $product = new WC_Product_Simple();
      $product->set_props(['name' => 'Course', 'regular_price' => '9', 'description' => 'SECRET', 'short_description' => 'SECRET too']);
      $id = $product->save();
      wp_insert_comment(['comment_post_ID' => $id, 'comment_type' => 'review', 'comment_content' => 'SECRET review']);
      flush_rewrite_rules(false);
      return $id;`);
    await site.grant(member, await site.addPlan('Gold', [rule('product', id)]));

    const STORE = '/wp-json/wc/store/v1/products';
    for (const path of ['/product/course/', STORE, `${STORE}/${id}`, `${STORE}/reviews`, '/wp-json/wp/v2/product']) {
      const [outside, inside] = await Promise.all([site.visit(path), site.visit(path, member)]);
      expect([outside.status, outside.text.includes('SECRET'), inside.text.includes('SECRET')], path).toEqual([
        200,
        false,
        true,
      ]);
    }
    expect((await site.visit(`${STORE}/${id}`)).body.is_purchasable).toBe(true);

    // Inside `save_post`, WooCommerce writes to the table itself.
    await site.addSiteCode(`add_action('template_redirect', function () {
      $product = wc_get_product(${id});
      $product->set_name('Once');
      $product->save();
      $product = wc_get_product(${id});
      add_action('save_post', function () use ($product) {
        $product->set_name('Twice');
        $product->save();
      });
      wp_insert_post(['post_title' => 'Other']);
    });`);
    await site.visit('/product/course/');
    expect(await site.sql('select post_title, post_content, post_excerpt from wp_posts where ID = ?', [id])).toEqual([
      { post_title: 'Twice', post_content: 'SECRET', post_excerpt: 'SECRET too' },
    ]);
  });
});
