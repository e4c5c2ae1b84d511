<?php

declare(strict_types=1);

namespace Gatehouse\WooCommerce;

use Gatehouse\Inbox;

/** Reports the products that a request has changed, once each, when it ends. */
final class ProductHooks
{
    private const HOOKS = ['new_product', 'update_product', 'new_product_variation', 'update_product_variation'];

    private const RETRY_HOOK = 'gatehouse_report_product';

    /** Every sale saves its product's stock, which is no news. */
    private const DIGEST_KEY = '_gatehouse_reported';

    /** @var array<int, int> */
    private array $editedIds = [];

    public function register(): void
    {
        foreach (self::HOOKS as $hook) {
            add_action("woocommerce_$hook", [$this, 'noteEdit']);
        }
        add_action('save_post_product', [$this, 'noteEdit']);
        foreach (['added', 'updated', 'deleted'] as $verb) {
            add_action("{$verb}_post_meta", [$this, 'noteMeta'], 10, 3);
        }
        add_action(self::RETRY_HOOK, [$this, 'noteEdit']);
        // After WooCommerce has brought variable products in line with their variations.
        add_action('shutdown', [$this, 'reportEdits'], 20);
    }

    /** @param int|string $id */
    public function noteEdit($id): void
    {
        $productId = (int) (get_post_type($id) === 'product_variation' ? wp_get_post_parent_id($id) : $id);
        $this->editedIds[$productId] = $productId;
    }

    /**
     * @param int|int[] $metaIds
     * @param int|string $postId
     * @param mixed $key
     */
    public function noteMeta($metaIds, $postId, $key): void
    {
        if ($key === ProductPayload::CLASS_KEY) {
            $this->noteEdit($postId);
        }
    }

    public function reportEdits(): void
    {
        foreach (function_exists('wc_get_product') ? array_filter($this->editedIds) : [] as $id) {
            $payload = ProductPayload::of($id);
            $digest = md5((string) wp_json_encode($payload));
            if ($payload === null || get_post_meta($id, self::DIGEST_KEY, true) === $digest) {
                continue;
            }
            if (Inbox::add('woocommerce.product', $payload + ['date_modified_gmt' => Inbox::timestamp()])) {
                update_post_meta($id, self::DIGEST_KEY, $digest);
            } else {
                Inbox::retryLater(self::RETRY_HOOK, $id);
            }
        }
    }
}
