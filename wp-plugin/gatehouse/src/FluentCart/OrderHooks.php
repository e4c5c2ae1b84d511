<?php

declare(strict_types=1);

namespace Gatehouse\FluentCart;

use FluentCart\App\Models\Order;
use FluentCart\App\Models\Subscription;
use Gatehouse\Clock;
use Gatehouse\Database;
use Gatehouse\Inbox;

/** Reports an order or a subscription whenever it changes. Repeats are harmless, so every such hook is used. */
final class OrderHooks
{
    private const ORDER_HOOKS = ['order_refunded', 'order_status_changed', 'payment_status_changed'];

    private const EDIT_HOOKS = ['order_updated', 'order_customer_changed'];

    private const SUBSCRIPTION_HOOKS = [
        'subscription_activated',
        'subscription_canceled',
        'subscription_eot',
        'subscription_expired_validity',
        'subscription/data_updated',
        'payments/subscription_status_changed',
    ];

    private const ORDER_RETRY_HOOK = 'gatehouse_report_fluentcart_order';
    private const SUBSCRIPTION_RETRY_HOOK = 'gatehouse_report_fluentcart_subscription';

    /** @var array<int, int|null> When each order was paid, if that was in this request. FluentCart does not store it. */
    private array $paidAt = [];
    /** @var array<string, array> What this request last said of each order and subscription. */
    private array $reported = [];

    public function register(): void
    {
        self::listen(['order_paid'], fn (array $event) => $this->reportPayment($event['order'], Clock::now()));
        // A renewal's order is dated by the gateway, and may be recorded much later.
        self::listen(
            ['subscription_renewed'],
            fn (array $event) => $this->reportPayment($event['order'], Clock::testTime())
        );
        self::listen(self::ORDER_HOOKS, fn (array $event) => $this->reportOrder($event['order'] ?? null));
        self::listen(self::EDIT_HOOKS, [$this, 'reportEdit']);
        self::listen(
            self::SUBSCRIPTION_HOOKS,
            fn (array $event) => $this->reportSubscription($event['subscription'] ?? null)
        );
        add_action(self::ORDER_RETRY_HOOK, fn (int $id) => $this->reportOrder(Order::query()->find($id)));
        add_action(
            self::SUBSCRIPTION_RETRY_HOOK,
            fn (int $id) => $this->reportSubscription(Subscription::query()->find($id))
        );
    }

    /** Editing an order from before Gatehouse reports nothing. A new customer takes over the renewals too. */
    public function reportEdit(array $event): void
    {
        foreach (array_merge([$event['order']->id], (array) ($event['connected_order_ids'] ?? [])) as $id) {
            if (Database::column('SELECT id FROM {orders} WHERE ref = %s', "fluentcart:$id") !== []) {
                $this->reportOrder(Order::query()->find($id));
            }
        }
    }

    /** @param string[] $hooks */
    private static function listen(array $hooks, callable $listener): void
    {
        foreach ($hooks as $hook) {
            // First, so that another plugin's failure on the same hook cannot lose the sale.
            add_action("fluent_cart/$hook", $listener, PHP_INT_MIN);
        }
    }

    private function reportPayment(Order $order, ?int $paidAt): void
    {
        $this->paidAt[$order->id] ??= $paidAt;
        $this->reportOrder($order);
    }

    private function reportOrder(?Order $order): void
    {
        if ($order !== null) {
            $report = OrderPayload::report($order, $this->paidAt[$order->id] ?? null);
            $this->send('fluentcart.order', (int) $order->id, $report, self::ORDER_RETRY_HOOK);
        }
    }

    private function reportSubscription(?Subscription $subscription): void
    {
        if ($subscription !== null) {
            $report = ['subscription' => SubscriptionPayload::from($subscription)];
            $this->send('fluentcart.subscription', (int) $subscription->id, $report, self::SUBSCRIPTION_RETRY_HOOK);
        }
    }

    private function send(string $kind, int $id, array $report, string $retryHook): void
    {
        if ($report === ($this->reported["$kind:$id"] ?? null)) {
            return;
        }
        $this->reported["$kind:$id"] = $report;
        if (!Inbox::add($kind, $report + ['seen_at' => Inbox::timestamp()])) {
            Inbox::retryLater($retryHook, $id);
        }
    }
}
