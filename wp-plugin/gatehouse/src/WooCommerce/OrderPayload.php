<?php

declare(strict_types=1);

namespace Gatehouse\WooCommerce;

use Gatehouse\Clock;
use WC_Data;
use WC_Order;
use WC_Order_Item_Fee;
use WC_Order_Item_Product;
use WC_Order_Refund;

/** An order in the shape of WooCommerce's webhooks, cut down to what the sidecar reads. */
final class OrderPayload
{
    private const META_KEYS = [
        QuoteOrders::MARK,
        '_stripe_intent_id',
        '_middag_billing_entity',
        '_middag_organization_id',
        '_subscription_renewal',
        '_subscription_renewal_early',
        '_subscription_resubscribe',
        '_subscription_switch_data',
    ];

    /** @param bool $isLive Whether the order is changing now, rather than being looked up. */
    public static function from(WC_Order $order, bool $isLive = false): array
    {
        return [
            'id' => $order->get_id(),
            'order_key' => $order->get_order_key(),
            'status' => $order->get_status(),
            // Covers statuses that other plugins declare as paid.
            'is_paid' => $order->is_paid(),
            'currency' => $order->get_currency(),
            'total' => wc_format_decimal($order->get_total()),
            'transaction_id' => $order->get_transaction_id(),
            'meta_data' => self::meta($order, static fn ($key): bool => in_array($key, self::META_KEYS, true)),
            'customer_id' => $order->get_customer_id(),
            'billing' => [
                'email' => $order->get_billing_email(),
                'first_name' => $order->get_billing_first_name(),
                'last_name' => $order->get_billing_last_name(),
            ],
            'date_paid_gmt' => self::paidAt($order, $isLive),
            'line_items' => array_map(
                static fn (WC_Order_Item_Product $item): array => self::line($order, $item),
                array_values($order->get_items())
            ),
            'fee_lines' => array_map(
                static fn (WC_Order_Item_Fee $fee): array => self::fee($order, $fee),
                array_values($order->get_fees())
            ),
            'refunds' => array_map([self::class, 'refund'], array_values($order->get_refunds())),
        ];
    }

    private static function line(WC_Order $order, WC_Order_Item_Product $item): array
    {
        return [
            'id' => $item->get_id(),
            'name' => $item->get_name(),
            'product_id' => $item->get_product_id(),
            'variation_id' => $item->get_variation_id(),
            'quantity' => $item->get_quantity(),
            'total' => wc_format_decimal($item->get_total()),
            'total_tax' => wc_format_decimal($item->get_total_tax()),
            'refunded_total' => wc_format_decimal(self::refundedOf($order, $item), wc_get_price_decimals()),
            'is_refunded' => self::isRefunded($order, $item),
            'meta_data' => self::meta($item, static fn ($key): bool => strpos($key, LinkCheckout::MARK_PREFIX) === 0),
        ];
    }

    private static function fee(WC_Order $order, WC_Order_Item_Fee $fee): array
    {
        return [
            'total' => wc_format_decimal($fee->get_total()),
            'refunded_total' => wc_format_decimal($order->get_total_refunded_for_item($fee->get_id(), 'fee')),
            'meta_data' => self::meta($fee, static fn ($key): bool => $key === Credit\Fee::MARK),
        ];
    }

    private static function meta(WC_Data $holder, callable $isRead): array
    {
        $entries = [];
        foreach ($holder->get_meta_data() as $meta) {
            if ($isRead((string) $meta->key)) {
                $entries[] = ['key' => $meta->key, 'value' => $meta->value];
            }
        }
        return $entries;
    }

    /** Webhooks do not say which lines a refund was for, so only this path knows. */
    private static function isRefunded(WC_Order $order, WC_Order_Item_Product $item): bool
    {
        $paid = round(wc_add_number_precision((float) $item->get_total()));
        $repaid = round(wc_add_number_precision((float) $order->get_total_refunded_for_item($item->get_id())));
        return $paid > 0 && $repaid >= $paid;
    }

    /** With tax. */
    private static function refundedOf(WC_Order $order, WC_Order_Item_Product $item): float
    {
        $refunded = (float) $order->get_total_refunded_for_item($item->get_id());
        foreach (array_keys($item->get_taxes()['total']) as $rateId) {
            $refunded += (float) $order->get_tax_refunded_for_item($item->get_id(), $rateId);
        }
        return $refunded;
    }

    private static function refund(WC_Order_Refund $refund): array
    {
        return ['total' => wc_format_decimal($refund->get_total())];
    }

    /** An order can be processing without a date of payment. An old one must not count as paid today. */
    private static function paidAt(WC_Order $order, bool $isLive): ?string
    {
        $isDateAssumed = !$isLive && ($order->is_paid() || $order->has_status('refunded'));
        $date = $order->get_date_paid() ?? ($isDateAssumed ? $order->get_date_created() : null);
        $testTime = $isLive ? Clock::testTime() : null;
        return $date === null ? null : gmdate('Y-m-d\TH:i:s', $testTime ?? $date->getTimestamp());
    }
}
