<?php

declare(strict_types=1);

namespace Gatehouse\FluentCart;

use FluentCart\App\Models\Cart;
use FluentCart\App\Models\Order;
use FluentCart\App\Models\OrderItem;
use FluentCart\App\Models\OrderTransaction;
use FluentCart\App\Models\Subscription;

/** An order under FluentCart's names, cut down to what the sidecar reads. */
final class OrderPayload
{
    private const MAX_EARLIER_ORDERS = 50;

    private const META_KEYS = ['_middag_billing_entity', '_middag_organization_id'];

    /** The orders that it renews or upgrades go along, so that it does not depend on what was reported before. */
    public static function report(Order $order, ?int $paidAt): array
    {
        $payload = self::from($order, $paidAt);
        $earlier = [];
        for ($link = $payload; count($earlier) < self::MAX_EARLIER_ORDERS; $earlier[] = $link) {
            $previousId = $link['type'] === 'renewal' ? $link['parent_id'] : $link['upgraded_from'];
            $previous = $previousId ? Order::query()->find($previousId) : null;
            if (!$previous) {
                break;
            }
            $link = self::from($previous, null);
        }
        return ['order' => $payload, 'earlier' => $earlier];
    }

    /** @return OrderTransaction[] The payments that went through, oldest first. */
    public static function charges(Order $order): array
    {
        $charges = OrderTransaction::query()->where('order_id', $order->id)->where('transaction_type', 'charge');
        return $charges->whereIn('status', ['succeeded', 'refunded'])->orderBy('id')->get()->all();
    }

    private static function from(Order $order, ?int $paidAt): array
    {
        $isRenewal = $order->type === 'renewal';
        $subscription = Subscription::query()
            ->where('parent_order_id', $isRenewal ? $order->parent_id : $order->id)
            ->first();
        $customer = $order->customer;
        $recordedAt = $isRenewal ? $order->created_at : ($order->completed_at ?: $order->created_at);
        return self::upgrade($order) + [
            'id' => (int) $order->id,
            'uuid' => $order->uuid,
            'type' => $order->type,
            'parent_id' => (int) $order->parent_id,
            'status' => $order->status,
            'payment_status' => $order->payment_status,
            'currency' => $order->currency,
            'total_amount' => (int) $order->total_amount,
            'total_refund' => (int) $order->total_refund,
            'tax_behavior' => (int) $order->tax_behavior,
            'vendor_charge_ids' => array_column(self::charges($order), 'vendor_charge_id'),
            'meta_data' => array_map(
                static fn (string $key): array => ['key' => $key, 'value' => $order->getMeta($key, '')],
                self::META_KEYS
            ),
            'paid_at' => $paidAt === null ? (string) $recordedAt : gmdate('Y-m-d H:i:s', $paidAt),
            'customer' => $customer ? [
                'email' => $customer->email,
                'first_name' => $customer->first_name,
                'last_name' => $customer->last_name,
                'user_id' => OrderOwner::of($order),
            ] : null,
            // Read afresh: a refund does not update the items that the order has already loaded.
            'items' => array_map([self::class, 'item'], $order->order_items()->orderBy('id')->get()->all()),
            'subscription' => $subscription ? SubscriptionPayload::from($subscription) : null,
        ];
    }

    /** A second attempt at paying wipes the order's `config`, and carts are cleared out in time, so both are read. */
    private static function upgrade(Order $order): array
    {
        $cart = $order->type === 'renewal' ? null : Cart::query()->where('order_id', $order->id)->first();
        $upgrade = $cart->checkout_data['upgrade_data'] ?? [];
        return [
            'upgraded_from' => (int) ($order->config['upgraded_from'] ?? $upgrade['upgrade_from_order_id'] ?? 0),
            'upgraded_from_variation' => (int) ($upgrade['from_variant_id'] ?? 0),
        ];
    }

    private static function item(OrderItem $item): array
    {
        return [
            'id' => (int) $item->id,
            'post_id' => (int) $item->post_id,
            'object_id' => (int) $item->object_id,
            'post_title' => $item->post_title ?: $item->title,
            'payment_type' => $item->payment_type,
            'quantity' => (int) $item->quantity,
            'line_total' => (int) $item->line_total,
            'tax_amount' => (int) $item->tax_amount,
            'refund_total' => (int) $item->refund_total,
            'parent_item_id' => (int) ($item->line_meta['parent_item_id'] ?? 0),
            'gatehouse' => $item->line_meta[LinkCheckout::FIELD] ?? null,
        ];
    }
}
