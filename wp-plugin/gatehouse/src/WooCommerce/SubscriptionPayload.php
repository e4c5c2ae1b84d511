<?php

declare(strict_types=1);

namespace Gatehouse\WooCommerce;

use Gatehouse\Clock;
use WC_Order;
use WC_Order_Item;
use WC_Subscription;
use WCS_Retry_Manager;

/** A subscription in the shape of WooCommerce Subscriptions' webhooks, cut down to what the sidecar reads. */
final class SubscriptionPayload
{
    public static function find(int $id): ?WC_Subscription
    {
        return (function_exists('wcs_get_subscription') ? wcs_get_subscription($id) : null) ?: null;
    }

    public static function from(WC_Subscription $subscription): array
    {
        $payload = [
            'id' => $subscription->get_id(),
            'parent_id' => $subscription->get_parent_id(),
            'status' => $subscription->get_status(),
            'billing_period' => $subscription->get_billing_period(),
            'billing_interval' => $subscription->get_billing_interval(),
            'line_items' => self::items($subscription, ['line_item']),
            'former_line_items' => self::items($subscription, ['line_item_switched', 'line_item_removed']),
            'last_switched_item_id' => self::lastSwitchedItemId($subscription),
        ];
        foreach (['start', 'trial_end', 'next_payment', 'cancelled', 'end'] as $name) {
            $payload["{$name}_date_gmt"] = $subscription->get_date($name) ?: '';
        }
        return $payload;
    }

    /** Only once a failure has been dealt with is it known whether a retry follows. */
    public static function withBill(int $id): ?array
    {
        $subscription = self::find($id);
        return $subscription ? self::from($subscription) + ['failed_bill' => self::failedBill($subscription)] : null;
    }

    private static function failedBill(WC_Subscription $subscription): ?array
    {
        $order = $subscription->get_last_order('all', 'renewal');
        $isOpen = $order instanceof WC_Order && $order->has_status(['pending', 'failed']);
        if (!$isOpen || $order->get_meta('_subscription_renewal_early')) {
            return null;
        }
        $retries = self::retryStatuses($order);
        if ($retries === [] && !$order->has_status('failed')) {
            return null;
        }
        // Nothing is exhausted while the customer pays by hand, or the gateway keeps its own schedule.
        $mayBePaid = in_array('pending', $retries, true)
            || $subscription->is_manual()
            || $subscription->payment_method_supports('gateway_scheduled_payments');
        return [
            'order_id' => $order->get_id(),
            'attempt' => 1 + count(array_intersect($retries, ['processing', 'failed'])),
            'is_exhausted' => !$mayBePaid,
            'at' => gmdate('Y-m-d H:i:s', Clock::now()),
        ];
    }

    /** @return string[] */
    private static function retryStatuses(WC_Order $order): array
    {
        if (!class_exists(WCS_Retry_Manager::class) || !WCS_Retry_Manager::is_retry_enabled()) {
            return [];
        }
        $retries = WCS_Retry_Manager::store()->get_retries_for_order($order->get_id());
        return array_map(static fn ($retry): string => $retry->get_status(), $retries);
    }

    private static function lastSwitchedItemId(WC_Subscription $subscription): int
    {
        $isSwitched = static fn (WC_Order_Item $item): bool => $item->meta_exists('_switched_subscription_item_id');
        return max([0, ...array_keys(array_filter($subscription->get_items(), $isSwitched))]);
    }

    /** @param string[] $types */
    private static function items(WC_Subscription $subscription, array $types): array
    {
        return array_map(static fn (WC_Order_Item $item): array => [
            'id' => $item->get_id(),
            'product_id' => $item->get_product_id(),
            'variation_id' => $item->get_variation_id(),
            'quantity' => $item->get_quantity(),
        ], array_values($subscription->get_items($types)));
    }
}
