<?php

declare(strict_types=1);

namespace Gatehouse\WooCommerce;

use Gatehouse\Checkout\Offers;
use Gatehouse\Checkout\Price;
use Gatehouse\Checkout\Purchase;
use Gatehouse\Checkout\Shop;
use WC_Cart;
use WC_Order_Item;
use WC_Product;
use WC_Tax;

/** Carries a renewal or an upgrade through WooCommerce's cart onto the order's line, in either kind of checkout. */
final class LinkCheckout implements Shop
{
    /** The line's hidden meta, which ends in the kind of purchase and holds the entitlement's code. */
    public const MARK_PREFIX = '_gatehouse_';

    private const CART_FIELD = 'gatehouse';

    private Offers $offers;

    public function __construct(Offers $offers)
    {
        $this->offers = $offers;
    }

    public function register(): void
    {
        add_action('woocommerce_cart_loaded_from_session', [$this, 'holdTerms']);
        add_action('woocommerce_before_calculate_totals', [$this, 'holdTerms']);
        add_action('woocommerce_check_cart_items', [$this, 'dropOutdated']);
        add_action('woocommerce_checkout_create_order_line_item', [$this, 'markLine'], 10, 3);
        add_filter('woocommerce_get_item_data', [$this, 'describe'], 10, 2);
        add_filter(
            'woocommerce_cart_item_quantity',
            static fn ($html, $itemKey, $item = []) => self::purchaseOf($item) ? (string) $item['quantity'] : $html,
            10,
            3
        );
        add_filter(
            'woocommerce_store_api_product_quantity_editable',
            static fn ($isEditable, $product, $item = []) => self::purchaseOf($item) ? false : $isEditable,
            10,
            3
        );
    }

    public function subscriptionUrl(int $subscriptionId): ?string
    {
        return null;
    }

    public function isCheaper(Purchase $purchase): bool
    {
        return function_exists('wc_get_product') && (self::difference($purchase) ?? 0) < 0;
    }

    public function checkoutUrl(Purchase $purchase): ?string
    {
        $product = function_exists('wc_get_product') ? wc_get_product($purchase->productId) : false;
        if (!$product || ($purchase->isUpgrade() && self::difference($purchase) === null)) {
            return null;
        }
        wc_load_cart();
        $cart = WC()->cart;
        // Opening a link twice, or both links, must not charge twice.
        foreach ($cart->get_cart() as $itemKey => $item) {
            if ((self::purchaseOf($item)->code ?? null) === $purchase->code) {
                $cart->remove_cart_item($itemKey);
            }
        }
        $data = [self::CART_FIELD => (array) $purchase];
        if (!$cart->add_to_cart($purchase->productId, $purchase->quantity, $purchase->variationId, [], $data)) {
            return null;
        }
        return wc_get_checkout_url();
    }

    /** The quantity is the one that is held, since it multiplies the seats. */
    public function holdTerms(WC_Cart $cart): void
    {
        foreach ($cart->cart_contents as $itemKey => $item) {
            $purchase = self::purchaseOf($item);
            if ($purchase === null) {
                continue;
            }
            $cart->cart_contents[$itemKey]['quantity'] = $purchase->quantity;
            $price = self::priceOf($purchase, $item['data']);
            if ($price !== null) {
                $item['data']->set_price(wc_format_decimal($price, wc_get_rounding_precision()));
            }
        }
    }

    public function dropOutdated(): void
    {
        foreach (WC()->cart->get_cart() as $itemKey => $item) {
            $purchase = self::purchaseOf($item);
            $objection = $purchase === null ? null : $this->offers->objectionTo($purchase);
            if ($objection !== null) {
                WC()->cart->remove_cart_item($itemKey);
                wc_add_notice(esc_html($objection), 'error');
            }
        }
    }

    /**
     * Other plugins fire this hook too, with values of their own, and a type error would stop their checkout.
     *
     * @param mixed $itemKey
     * @param mixed $item
     */
    public function markLine(WC_Order_Item $line, $itemKey, $item): void
    {
        $purchase = self::purchaseOf($item);
        if ($purchase !== null) {
            $line->add_meta_data(self::MARK_PREFIX . $purchase->kind, $purchase->code, true);
            $line->add_meta_data($purchase->label(), $purchase->describe(), true);
        }
    }

    /**
     * @param mixed $details What other plugins have made of the list.
     * @param mixed $item
     * @return mixed
     */
    public function describe($details, $item)
    {
        $purchase = self::purchaseOf($item);
        if ($purchase !== null && is_array($details)) {
            $details[] = ['key' => $purchase->label(), 'value' => $purchase->describe()];
        }
        return $details;
    }

    /** @param mixed $item */
    private static function purchaseOf($item): ?Purchase
    {
        $stored = is_array($item) ? $item[self::CART_FIELD] ?? null : null;
        return is_array($stored) ? Purchase::fromArray($stored) : null;
    }

    /** For one unit, with tax if the shop enters its prices so. Null leaves today's price. */
    private static function priceOf(Purchase $purchase, WC_Product $product): ?float
    {
        if ($purchase->isUpgrade()) {
            $difference = self::difference($purchase);
            return $difference === null ? null : max(0.0, $difference);
        }
        $first = Price::of($purchase, (string) get_option('woocommerce_currency'));
        if ($first === null || !wc_prices_include_tax() || !$product->is_taxable()) {
            return $first->net ?? null;
        }
        // Such a price holds the shop's own rate, whatever the buyer's was. If they agree, no rounding may creep in.
        $rates = WC_Tax::get_base_tax_rates($product->get_tax_class('unfiltered'));
        $entered = $first->net + array_sum(WC_Tax::calc_tax($first->net, $rates, false));
        return abs($entered - $first->gross) < 10 ** -wc_get_price_decimals() ? $first->gross : $entered;
    }

    /** Null unless the shop has both variations. Stored prices are used, so that filters convert the result once. */
    private static function difference(Purchase $purchase): ?float
    {
        $held = wc_get_product($purchase->heldId ?: $purchase->productId);
        $bought = wc_get_product($purchase->variationId ?: $purchase->productId);
        if (!$held || !$bought) {
            return null;
        }
        return (float) $bought->get_price('edit') - (float) $held->get_price('edit');
    }
}
