<?php

declare(strict_types=1);

namespace Gatehouse\WooCommerce;

use Automattic\WooCommerce\Utilities\FeaturesUtil;
use Gatehouse\Inbox;

/** Reports an order whenever its payment or status changes. Repeats are harmless, so every such hook is used. */
final class OrderHooks
{
    private const HOOKS = [
        'woocommerce_payment_complete',
        'woocommerce_order_refunded',
        'woocommerce_order_status_changed',
        // An order created with its final status has no change of status.
        'woocommerce_order_status_processing',
        'woocommerce_order_status_completed',
        self::RETRY_HOOK,
    ];

    public const RETRY_HOOK = 'gatehouse_report_order';

    /** @var array<int, array> What this request last said of each order. */
    private array $reported = [];

    public function register(string $mainFile): void
    {
        foreach (self::HOOKS as $hook) {
            // First, so that another plugin's failure on the same hook cannot lose the sale.
            add_action($hook, [$this, 'report'], PHP_INT_MIN);
        }
        add_action('woocommerce_after_order_object_save', [$this, 'reportAgain']);
        add_action('before_woocommerce_init', static function () use ($mainFile): void {
            if (class_exists(FeaturesUtil::class)) {
                FeaturesUtil::declare_compatibility('custom_order_tables', $mainFile, true);
            }
        });
    }

    /** @param int|string $orderId */
    public function report($orderId): void
    {
        $id = (int) $orderId;
        $payload = OrderReport::of($id, true);
        if ($payload === null || $payload === ($this->reported[$id] ?? null)) {
            return;
        }
        $this->reported[$id] = $payload;
        $payload['date_modified_gmt'] = Inbox::timestamp();
        if (!Inbox::add('woocommerce.order', $payload)) {
            Inbox::retryLater(self::RETRY_HOOK, $id);
        }
    }

    /** Lines and addresses can be added after the status. Saving an order from before Gatehouse reports nothing. */
    public function reportAgain(\WC_Abstract_Order $order): void
    {
        $id = $order->get_id();
        if (isset($this->reported[$id]) || OrderReport::isKnown($id)) {
            $this->report($id);
        }
    }
}
