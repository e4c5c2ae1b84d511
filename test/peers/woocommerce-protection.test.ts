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
      $product->set_description($product->get_description());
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

  test("keeps an open product's sections out of its page and the Store API", async () => {
    const id = await site.php(`$product = new WC_Product_Simple();
      $product->set_props(['name' => 'Open', 'regular_price' => '9', 'description' => 'Lead [fchub_restrict] HUSHED']);
      return $product->save();`);
    for (const path of ['/product/open/', `/wp-json/wc/store/v1/products/${id}`]) {
      const { text } = await site.visit(path);
      expect([text.includes('Lead'), text.includes('HUSHED')], path).toEqual([true, false]);
    }
  });

  test('shows its gallery to all, and gives buyers their downloads from the media library', async () => {
    const { id, picture, file } = await site.php(`$id = (new WC_Product_Simple())->save();
      $add = function ($name, $type) use ($id) {
        $upload = wp_upload_bits($name, null, 'BYTES');
        return ['id' => wp_insert_attachment(['post_mime_type' => $type], $upload['file'], $id), 'path' => parse_url($upload['url'], PHP_URL_PATH)];
      };
      return ['id' => $id, 'picture' => $add('side.png', 'image/png'), 'file' => $add('book.txt', 'text/plain')];`);
    await site.protect('product', id, {});
    await site.settle();

    // The second address is the one that the media library gives for a locked file.
    const links = await site.php(`update_option('wc_downloads_approved_directories_mode', 'disabled');
      wp_set_current_user(1);
      $product = wc_get_product(${id});
      $files = [home_url('${file.path}'), wp_get_attachment_url(${file.id}), '${file.path}'];
      $product->set_props(['regular_price' => '9', 'downloadable' => true, 'gallery_image_ids' => [${picture.id}]]);
      $product->set_downloads(array_map(fn ($file) => ['name' => 'Book', 'file' => $file], $files));
      $product->save();
      $order = wc_create_order();
      $order->add_product($product);
      $order->set_billing_email('buyer@example.com');
      $order->update_status('completed');
      return array_column(wc_get_order($order->get_id())->get_downloadable_items(), 'download_url');`);
    const statusOf = async ({ path }) => (await site.visit(path)).status;
    expect([await statusOf(picture), await statusOf(file)]).toEqual([200, 403]);
    for (const method of ['force', 'redirect']) {
      await site.php(`update_option('woocommerce_file_download_method', '${method}');`);
      const answers = await Promise.all(links.map((link) => site.visit(link.replace(site.site.url, ''))));
      expect(answers.map(({ text }) => text.slice(0, 20))).toEqual(['BYTES', 'BYTES', 'BYTES']);
    }
  });
});
