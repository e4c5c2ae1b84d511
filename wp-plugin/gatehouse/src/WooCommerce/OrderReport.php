<?php

declare(strict_types=1);

namespace Gatehouse\WooCommerce;

use Gatehouse\Database;
use WC_Order;

/** An order with all that the sidecar needs beside it, so that it does not depend on what was reported before. */
final class OrderReport
{
    private const MAX_EARLIER_ORDERS = 50;

    public static function find(int $id): ?WC_Order
    {
        $order = wc_get_order($id);
        return $order instanceof WC_Order && $order->get_type() === 'shop_order' ? $order : null;
    }

    public static function isKnown(int $id): bool
    {
        return Database::column('SELECT id FROM {orders} WHERE ref = %s', "woocommerce:$id") !== [];
    }

    public static function of(int $id, bool $isLive = false): ?array
    {
        $order = self::find($id);
        if ($order === null) {
            return null;
        }
        $orders = [$id => $order];
        $subscriptions = [];
        for ($queue = [$order]; $queue !== [] && count($orders) <= self::MAX_EARLIER_ORDERS;) {
            foreach (array_diff_key(self::subscriptionsOf(array_shift($queue)), $subscriptions) as $key => $found) {
                $subscriptions[$key] = SubscriptionPayload::from($found);
                $earlier = array_diff_key(self::unknownOrdersOf($found, $id), $orders);
                $orders += $earlier;
                $queue = array_merge($queue, $earlier);
            }
        }
        $products = self::unknownProductsOf($orders);
        unset($orders[$id]);
        ksort($orders);
        return OrderPayload::from($order, $isLive) + [
            'subscriptions' => array_values($subscriptions),
            'earlier' => array_map([OrderPayload::class, 'from'], array_values($orders)),
            'products' => $products,
        ];
    }

    /** @return array<int, \WC_Subscription> */
    private static function subscriptionsOf(WC_Order $order): array
    {
        return function_exists('wcs_get_subscriptions_for_order')
            ? wcs_get_subscriptions_for_order($order, ['order_type' => 'any'])
            : [];
    }

    /** @return array<int, WC_Order> The orders before this one that decided what the subscription sells. */
    private static function unknownOrdersOf(\WC_Subscription $subscription, int $beforeId): array
    {
        $ids = array_filter(
            $subscription->get_related_orders('ids', ['parent', 'switch']),
            static fn ($id): bool => $id < $beforeId && !self::isKnown((int) $id)
        );
        return array_filter(array_map(static fn ($id) => self::find((int) $id), array_combine($ids, $ids)));
    }

    /** @param WC_Order[] $orders */
    private static function unknownProductsOf(array $orders): array
    {
        $products = [];
        foreach (array_merge(...array_map(static fn ($order) => $order->get_items(), array_values($orders))) as $item) {
            $id = $item->get_product_id();
            if (Database::column('SELECT id FROM {products} WHERE id = %s', (string) $id) === []) {
                $products[$id] ??= ProductPayload::of($id);
            }
        }
        return array_values(array_filter($products));
    }
}
