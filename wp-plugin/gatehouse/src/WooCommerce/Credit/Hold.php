<?php

declare(strict_types=1);

namespace Gatehouse\WooCommerce\Credit;

use Automattic\WooCommerce\StoreApi\Exceptions\RouteException;
use Exception;
use WC_Order;

/** No order that uses credit goes to payment before the credit is held. The order's reports then settle it. */
final class Hold
{
    private Wallets $wallets;

    public function __construct(Wallets $wallets)
    {
        $this->wallets = $wallets;
    }

    public function register(): void
    {
        add_action('woocommerce_checkout_order_created', function (WC_Order $order): void {
            $objection = $this->objectionTo($order);
            if ($objection !== null) {
                throw new Exception(self::goOnWithout($objection));
            }
        });
        add_action('woocommerce_store_api_checkout_order_processed', function (WC_Order $order): void {
            $objection = $this->objectionTo($order);
            if ($objection !== null) {
                throw new RouteException('gatehouse_credit_not_held', self::goOnWithout($objection), 409);
            }
        });
        // An error notice keeps WooCommerce from taking the payment.
        add_action('woocommerce_before_pay_action', function (WC_Order $order): void {
            $objection = $this->objectionTo($order);
            if ($objection !== null) {
                wc_add_notice($objection, 'error');
            }
        });
    }

    private function objectionTo(WC_Order $order): ?string
    {
        $amount = Fee::of($order);
        if ((float) $amount <= 0) {
            return null;
        }
        $user = $order->get_user();
        $isHeld = $user ? $this->wallets->hold($user, $order, $amount) : false;
        if ($isHeld) {
            // Or else a second failure would be no change of status, and go unreported.
            if ($order->has_status('failed')) {
                $order->update_status('pending');
            }
            return null;
        }
        $cause = $isHeld === null
            ? __('Your store credit cannot be reached just now.', 'gatehouse')
            : __('Your store credit no longer covers that amount, or is held for an unpaid order.', 'gatehouse');
        return esc_html($cause . ' ' . __('Nothing was charged.', 'gatehouse'));
    }

    /** The open page must show the higher total before the next click pays it. */
    private static function goOnWithout(string $objection): string
    {
        Choice::forget();
        WC()->cart->calculate_totals();
        WC()->session->set('refresh_totals', true);
        return $objection . ' ' . esc_html__('The total is now without credit.', 'gatehouse');
    }
}
