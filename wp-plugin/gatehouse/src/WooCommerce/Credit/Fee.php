<?php

declare(strict_types=1);

namespace Gatehouse\WooCommerce\Credit;

use WC_Cart;
use WC_Order;
use WC_Order_Item;

/** Credit is a negative fee. It is a way of paying and no discount, so it must not lower the tax as such fees do. */
final class Fee
{
    public const MARK = '_gatehouse_credit';

    private const ID = 'gatehouse-credit';

    /** @var string[] The names of the credit on an unpaid order that the cart was rebuilt from. */
    private static array $copiedNames = [];

    public static function register(): void
    {
        // Last, so that it can also pay for other fees. WooCommerce cuts it to the total before tax.
        add_action('woocommerce_cart_calculate_fees', [self::class, 'add'], PHP_INT_MAX);
        add_filter(
            'woocommerce_cart_totals_get_fees_from_cart_taxes',
            static fn ($taxes, $fee) => ($fee->object->id ?? null) === self::ID ? [] : $taxes,
            10,
            2
        );
        add_action('woocommerce_checkout_create_order_fee_item', static function (WC_Order_Item $item, $key): void {
            if ($key === self::ID) {
                $item->add_meta_data(self::MARK, 'yes', true);
            }
        }, 10, 2);
        add_action('woocommerce_order_item_fee_after_calculate_taxes', static function (WC_Order_Item $item): void {
            if ($item->meta_exists(self::MARK)) {
                $item->set_taxes(false);
            }
        });
        // WooCommerce Subscriptions copies such an order's fees without their mark, which would make credit a gift.
        foreach (['initial_payment', 'renewal', 'resubscribe', 'switch'] as $kind) {
            add_action("woocommerce_adjust_order_fees_for_setup_cart_for_subscription_$kind", [self::class, 'note']);
        }
        add_filter('woocommerce_hidden_order_itemmeta', static fn ($keys) => array_merge((array) $keys, [self::MARK]));
    }

    /** @param mixed $order */
    public static function note($order): void
    {
        $fees = $order instanceof WC_Order ? self::marked($order) : [];
        self::$copiedNames = array_map(static fn (WC_Order_Item $fee): string => $fee->get_name(), $fees);
    }

    public static function add(WC_Cart $cart): void
    {
        $isCopy = static fn ($fee): bool => $fee->id === self::ID || in_array($fee->name, self::$copiedNames, true);
        $copies = array_filter($cart->get_fees(), $isCopy);
        if ($copies !== []) {
            $cart->fees_api()->set_fees(array_diff_key($cart->get_fees(), $copies));
        }
        $amount = Choice::amount();
        // A subscription's later bills are totalled in carts of their own, and nothing is held for them.
        if ($amount > 0 && empty($cart->recurring_cart_key)) {
            $name = __('Store credit', 'gatehouse');
            $cart->fees_api()->add_fee(['id' => self::ID, 'name' => $name, 'amount' => -$amount]);
        }
    }

    /** How much credit the order uses, as a decimal. */
    public static function of(WC_Order $order): string
    {
        $fees = self::marked($order);
        $total = array_sum(array_map(static fn (WC_Order_Item $fee): float => -(float) $fee->get_total(), $fees));
        return wc_format_decimal($total, wc_get_price_decimals());
    }

    private static function marked(WC_Order $order): array
    {
        return array_filter($order->get_fees(), static fn (WC_Order_Item $fee): bool => $fee->meta_exists(self::MARK));
    }
}
