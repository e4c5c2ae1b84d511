<?php

declare(strict_types=1);

namespace Gatehouse\WooCommerce;

use WC_Order;
use WC_Order_Item_Fee;
use WC_Order_Item_Product;
use WC_Order_Item_Shipping;
use WC_Order_Item_Tax;

/** Copies a quote's amounts into an unsaved order. Its tax belongs to none of the shop's rates, so it has rate 0. */
final class QuoteOrderBuilder
{
    public const TAX_CODE = 'QUOTE';

    public static function build(array $quote): WC_Order
    {
        ['tax' => $tax, 'shipping' => $shipping, 'lines' => $lines] = $quote;
        $sum = static fn (string $field): float => array_sum(array_column($lines, $field));
        $order = new WC_Order();
        $order->set_props([
            'status' => 'pending',
            'created_via' => 'gatehouse',
            'currency' => $quote['currency'],
            'customer_id' => $quote['customer_id'],
            'prices_include_tax' => $quote['prices_include_tax'],
            'discount_total' => round($sum('subtotal') - $sum('total'), 4),
            'discount_tax' => round($sum('subtotal_tax') - $sum('tax'), 4),
            'shipping_total' => $shipping['total'] ?? 0,
            'shipping_tax' => $tax['shipping'],
            'cart_tax' => $tax['total'],
            'total' => $quote['total'],
        ]);
        foreach ($quote['billing'] as $field => $value) {
            $order->set_props(["billing_$field" => sanitize_text_field($value)]);
        }
        $order->update_meta_data(QuoteOrders::MARK, $quote['token']);
        $order->update_meta_data('gatehouse_quote_number', $quote['number']);

        foreach ($lines as $line) {
            $order->add_item(self::line($line));
        }
        foreach ($quote['fees'] as $fee) {
            $order->add_item(self::charge(new WC_Order_Item_Fee(), $fee));
        }
        if ($shipping !== null) {
            $order->add_item(self::charge(new WC_Order_Item_Shipping(), $shipping));
        }
        if ((float) $tax['total'] + (float) $tax['shipping'] > 0) {
            $item = new WC_Order_Item_Tax();
            $item->set_props(['rate_id' => 0, 'rate_code' => self::TAX_CODE, 'label' => $tax['label']]);
            $item->set_props(['tax_total' => $tax['total'], 'shipping_tax_total' => $tax['shipping']]);
            $order->add_item($item);
        }
        return $order;
    }

    private static function line(array $line): WC_Order_Item_Product
    {
        ['product_id' => $productId, 'variation_id' => $variationId] = $line['marks'];
        $item = new WC_Order_Item_Product();
        $product = $productId > 0 ? wc_get_product($variationId ?: $productId) : null;
        if ($product && ($variationId === 0 || $product->get_parent_id() === $productId)) {
            $item->set_product($product);
        }
        $item->set_props(['quantity' => $line['quantity'], 'subtotal' => $line['subtotal']]);
        foreach (array_filter($line['marks']) as $name => $value) {
            $item->update_meta_data(LinkCheckout::MARK_PREFIX . $name, (string) $value);
        }
        return self::charge($item, $line);
    }

    /**
     * @param WC_Order_Item_Product|WC_Order_Item_Fee|WC_Order_Item_Shipping $item
     * @return WC_Order_Item_Product|WC_Order_Item_Fee|WC_Order_Item_Shipping
     */
    private static function charge($item, array $charge)
    {
        $item->set_name(esc_html($charge['name']));
        $item->set_total($charge['total']);
        if ((float) $charge['tax'] > 0) {
            $item->set_taxes(['total' => [$charge['tax']], 'subtotal' => [$charge['subtotal_tax'] ?? $charge['tax']]]);
        }
        return $item;
    }
}
