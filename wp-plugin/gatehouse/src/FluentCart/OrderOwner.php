<?php

declare(strict_types=1);

namespace Gatehouse\FluentCart;

use FluentCart\App\Models\Order;
use Gatehouse\Rest\EmailProof;

/**
 * FluentCart ties a customer to any account that has their email address. That account gets an order's licences only
 * if it placed the order, was made for it, or has proved the address.
 */
final class OrderOwner
{
    private const PLACED_BY = 'gatehouse_placed_by';

    /** The account that FluentCart has made in this request. */
    private int $newUserId = 0;

    public function register(): void
    {
        add_action('fluent_cart/user/after_register', fn ($id) => $this->newUserId = (int) $id);
        add_action('fluent_cart/order_created', static fn (array $event) => self::note($event, get_current_user_id()));
        add_action('fluent_cart/order_paid', fn (array $event) => self::note($event, $this->newUserId), PHP_INT_MIN);
    }

    /** 0 when the order is nobody's but its email address's. */
    public static function of(Order $order): int
    {
        $user = get_userdata((int) ($order->customer->user_id ?? 0));
        if (!$user) {
            return 0;
        }
        $sale = $order->type === 'renewal' ? Order::query()->find($order->parent_id) : $order;
        $hasPlacedIt = $sale && (int) $sale->getMeta(self::PLACED_BY) === $user->ID;
        return $hasPlacedIt || EmailProof::isProven($user) ? $user->ID : 0;
    }

    private static function note(array $event, int $userId): void
    {
        if ($userId !== 0 && $userId === (int) ($event['order']->customer->user_id ?? 0)) {
            $event['order']->updateMeta(self::PLACED_BY, $userId);
        }
    }
}
