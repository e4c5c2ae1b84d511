<?php

declare(strict_types=1);

namespace Gatehouse\Pricing;

use FluentCart\App\Helpers\Helper;
use FluentCart\App\Models\ProductVariation;
use WC_Product;

/** A feed's product at the shop's own price, as far as the shop sells it now. */
final class ShopOffers
{
    /**
     * @param array<array{product_id: int, variation_id: ?int}> $products
     * @return Offer[]
     */
    public static function of(array $products): array
    {
        $offers = [];
        foreach ($products as ['product_id' => $id, 'variation_id' => $variationId]) {
            if (get_post_status($id) !== 'publish') {
                continue;
            }
            $isWooCommerce = get_post_type($id) === 'product' && function_exists('wc_get_product');
            $found = $isWooCommerce ? self::inWooCommerce($id, $variationId) : self::inFluentCart($id, $variationId);
            $offers += array_column($found, null, 'url');
        }
        return array_values($offers);
    }

    private static function inWooCommerce(int $id, ?int $variationId): array
    {
        $parent = wc_get_product($id);
        $isVariable = $parent && $parent->is_type('variable');
        $offers = [];
        foreach ($isVariable ? ($variationId ? [$variationId] : $parent->get_children()) : [$id] as $soldId) {
            $product = wc_get_product($soldId);
            if ($product && $product->is_purchasable() && $product->is_in_stock()) {
                $offers[] = $offer = new Offer(self::cartUrl($product), wp_kses_post($product->get_price_html()));
                $offer->name = $isVariable ? wc_get_formatted_variation($product, true, false) : '';
            }
        }
        return $offers;
    }

    /** A variation that leaves an attribute open is chosen on the product's page. */
    private static function cartUrl(WC_Product $product): string
    {
        $isOpen = $product->is_type('variation') && in_array('', $product->get_attributes(), true);
        $url = add_query_arg('add-to-cart', $product->get_id(), wc_get_checkout_url());
        return $isOpen ? $product->get_permalink() : $url;
    }

    private static function inFluentCart(int $id, ?int $variationId): array
    {
        $all = class_exists(ProductVariation::class)
            ? ProductVariation::query()->where('post_id', $id)->orderBy('serial_index')->orderBy('id')->get()
            : [];
        $offers = [];
        foreach ($all as $variation) {
            if (($variationId && (int) $variation->id !== $variationId) || is_wp_error($variation->canPurchase())) {
                continue;
            }
            $amount = (string) Helper::toDecimal($variation->item_price);
            $terms = (string) $variation->getSubscriptionTermsText() ?: $amount;
            $cost = wp_kses_post(implode("<strong>$amount</strong>", explode($amount, $terms, 2)));
            $offers[] = $offer = new Offer($variation->getPurchaseUrl(), $cost);
            $offer->name = count($all) > 1 ? (string) $variation->variation_title : '';
        }
        return $offers;
    }
}
