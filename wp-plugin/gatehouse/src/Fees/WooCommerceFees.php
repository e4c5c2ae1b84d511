<?php

declare(strict_types=1);

namespace Gatehouse\Fees;

use Gatehouse\Checkout\Purchase;
use WC_Cart;
use WC_Order;
use WC_Order_Item;

/** Adds the rules' fees to WooCommerce's cart, in either kind of checkout. */
final class WooCommerceFees
{
    /** The fee item's hidden meta, which holds the rule's key. */
    private const MARK = '_gatehouse_fee_rule';
    /** WooCommerce would otherwise tell fees apart by their labels. */
    private const ID_PREFIX = 'gatehouse-rule-';
    private const SESSION_FIELD = 'gatehouse_tariff';

    private Tariffs $tariffs;
    private WooCommerceVisit $visit;

    public function __construct(Tariffs $tariffs, WooCommerceVisit $visit)
    {
        $this->tariffs = $tariffs;
        $this->visit = $visit;
    }

    public function register(): void
    {
        // After WooCommerce Subscriptions has copied and removed fees, at 1000.
        add_action('woocommerce_cart_calculate_fees', [$this, 'add'], 2000);
        add_action('woocommerce_checkout_create_order_fee_item', [self::class, 'markItem'], 10, 2);
        add_filter('woocommerce_hidden_order_itemmeta', static fn ($keys) => array_merge((array) $keys, [self::MARK]));
        foreach (['initial_payment', 'renewal', 'resubscribe', 'switch'] as $kind) {
            $hook = "woocommerce_adjust_order_fees_for_setup_cart_for_subscription_$kind";
            add_action($hook, [self::class, 'keepFromCopying']);
        }
    }

    public function add(WC_Cart $cart): void
    {
        $fees = $cart->get_fees();
        $others = array_filter($fees, static fn ($fee): bool => strpos((string) $fee->id, self::ID_PREFIX) !== 0);
        if (count($others) < count($fees)) {
            $cart->fees_api()->set_fees($others);
        }
        $bought = array_filter($cart->get_cart(), static fn (array $item): bool => !self::isRenewal($item));
        // A subscription's later bills are totalled in carts of their own.
        $tariff = $bought !== [] && empty($cart->recurring_cart_key) ? $this->tariff() : new Tariff([]);
        if ($tariff->rows === []) {
            return;
        }
        $basket = $this->basket($cart, $bought);
        foreach ($tariff->feesFor($basket) as $fee) {
            $cart->fees_api()->add_fee([
                'id' => self::ID_PREFIX . $fee['key'],
                'name' => sanitize_text_field($fee['label']),
                'amount' => self::decimal($fee['amount'], $basket->decimals),
                'taxable' => $fee['taxable'],
            ]);
        }
    }

    /** @param mixed $feeId */
    public static function markItem(WC_Order_Item $item, $feeId): void
    {
        if (is_string($feeId) && strpos($feeId, self::ID_PREFIX) === 0) {
            $item->add_meta_data(self::MARK, substr($feeId, strlen(self::ID_PREFIX)), true);
        }
    }

    /**
     * WooCommerce Subscriptions rebuilds the cart from an unpaid order, and its fees would be charged twice.
     *
     * @param mixed $order A copy, which is not saved.
     */
    public static function keepFromCopying($order): void
    {
        foreach ($order instanceof WC_Order ? $order->get_fees() : [] as $id => $item) {
            if ($item->meta_exists(self::MARK)) {
                $order->remove_item($id);
            }
        }
    }

    /** A mini-cart totals the cart on every page, and gets the tariff that was fetched last. */
    private function tariff(): Tariff
    {
        $session = WC()->session;
        if (!$this->visit->isShopping()) {
            return new Tariff($session ? (array) $session->get(self::SESSION_FIELD) : []);
        }
        $tariff = $this->tariffs->current();
        if ($session) {
            $session->set(self::SESSION_FIELD, $tariff->rows ?: null);
        }
        return $tariff;
    }

    private function basket(WC_Cart $cart, array $items): Basket
    {
        $basket = new Basket(get_woocommerce_currency(), wc_get_price_decimals());
        // As the shop enters its prices, which is how FluentCart counts too.
        $sum = static fn (string $field): float => (float) array_sum(array_column($items, $field));
        $hasTax = wc_prices_include_tax();
        $basket->subtotal = self::units($sum('line_subtotal') + ($hasTax ? $sum('line_subtotal_tax') : 0));
        $basket->discount = $basket->subtotal - self::units($sum('line_total') + ($hasTax ? $sum('line_tax') : 0));
        foreach ($items as $item) {
            $basket->addProduct((int) $item['product_id'], (int) $item['variation_id']);
        }

        $customer = $cart->get_customer();
        $address = $cart->needs_shipping_address() ? $customer->get_shipping() : $customer->get_billing();
        $basket->sendTo((string) $address['country'], (string) $address['state']);
        if ((float) $cart->get_cart_contents_total() + (float) $cart->get_shipping_total() > 0) {
            $basket->payBy($this->visit->paymentMethod());
        }
        return $basket;
    }

    private static function isRenewal(array $item): bool
    {
        return isset($item['subscription_renewal']) || isset($item['subscription_resubscribe'])
            || ($item['gatehouse']['kind'] ?? Purchase::UPGRADE) !== Purchase::UPGRADE;
    }

    /** WooCommerce's floats end here. */
    private static function units(float $amount): int
    {
        return (int) number_format($amount, wc_get_price_decimals(), '', '');
    }

    private static function decimal(int $units, int $decimals): string
    {
        $digits = str_pad((string) $units, $decimals + 1, '0', STR_PAD_LEFT);
        return $decimals === 0 ? $digits : substr_replace($digits, '.', -$decimals, 0);
    }
}
