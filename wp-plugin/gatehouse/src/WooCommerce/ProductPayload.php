<?php

declare(strict_types=1);

namespace Gatehouse\WooCommerce;

use WC_Product;

/** A product in the shape of WooCommerce's webhooks, but with its variations in full. */
final class ProductPayload
{
    public const CLASS_KEY = '_middag_entitlement_class';

    private const MAX_VARIATIONS = 500;

    public static function of(int $id): ?array
    {
        $product = get_post_type($id) === 'product' ? wc_get_product($id) : null;
        if (!$product instanceof WC_Product || in_array($product->get_status(), ['auto-draft', 'importing'], true)) {
            return null;
        }
        return [
            'id' => $id,
            'name' => $product->get_name(),
            'slug' => $product->get_slug(),
            'permalink' => $product->get_permalink(),
            'type' => $product->get_type(),
            'status' => $product->get_status(),
            'categories' => self::terms($id, 'product_cat'),
            'tags' => self::terms($id, 'product_tag'),
            'meta_data' => [['key' => self::CLASS_KEY, 'value' => get_post_meta($id, self::CLASS_KEY, true)]],
            'variations' => $product instanceof \WC_Product_Variable ? self::variations($product) : [],
        ];
    }

    private static function terms(int $id, string $taxonomy): array
    {
        return array_map(static fn ($slug): array => ['slug' => $slug], wc_get_object_terms($id, $taxonomy, 'slug'));
    }

    private static function variations(WC_Product $product): array
    {
        $variations = array_map('wc_get_product', array_slice($product->get_children(), 0, self::MAX_VARIATIONS));
        return array_map(static fn (WC_Product $variation): array => [
            'id' => $variation->get_id(),
            'name' => wc_get_formatted_variation($variation, true, false),
        ], array_values(array_filter($variations)));
    }
}
