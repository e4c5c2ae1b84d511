<?php

declare(strict_types=1);

namespace Gatehouse\Fees;

use FluentCart\Api\PaymentMethods;
use FluentCart\Api\StoreSettings;
use FluentCart\App\Models\Cart;
use FluentCart\App\Modules\Tax\TaxModule;
use FluentCart\App\Services\OrderService;
use Gatehouse\Checkout\Purchase;
use Gatehouse\FluentCart\LinkCheckout;

/** Adds the rules' fees to FluentCart's carts. FluentCart itself leaves out its renewals and its locked carts. */
final class FluentCartFees
{
    private const SOURCE = 'gatehouse-rules';
    /** FluentCart counts every currency in hundredths. */
    private const DECIMALS = 2;

    private Tariffs $tariffs;

    /** @var array<string, array> By cart, the form that this request brought, which is newer than the saved one. */
    private array $forms = [];

    public function __construct(Tariffs $tariffs)
    {
        $this->tariffs = $tariffs;
    }

    public function register(): void
    {
        add_action('fluentcart_loaded', function (): void {
            add_filter('fluent_cart/cart/fees', [$this, 'add'], 10, 2);
            // After the tax module, which taxes the fees of the form as it was.
            add_filter('fluent_cart/checkout/before_patch_checkout_data', [$this, 'followChange'], 20, 2);
            add_filter('fluent_cart/checkout/validate_data', [$this, 'followOrder'], 10, 2);
            // Before the tax module, which would get the fees of the items as they were.
            add_action('fluent_cart/cart/cart_data_items_updated', static function ($event): void {
                if (($event['cart'] ?? null) instanceof Cart) {
                    $event['cart']->clearFeeCache();
                }
            }, 9);
        });
    }

    /**
     * The tax module stores dynamic fees on the cart, so the list can hold ours from an earlier request.
     *
     * @param mixed $fees What other plugins have made of the list.
     * @param mixed $context
     * @return mixed
     */
    public function add($fees, $context = [])
    {
        $cart = $context['cart'] ?? null;
        if (!$cart instanceof Cart || !is_array($fees)) {
            return $fees;
        }
        return array_merge(self::others($fees), $this->feesFor($cart));
    }

    /**
     * @param mixed $patch What the cart is about to become.
     * @param mixed $event
     * @return mixed
     */
    public function followChange($patch, $event = [])
    {
        $cart = $event['cart'] ?? null;
        if (!$cart instanceof Cart || !isset($patch['checkout_data'], $patch['cart_data'])) {
            return $patch;
        }
        $shown = self::ours($cart->getFees());
        $due = $this->dueWith($cart, (array) ($patch['checkout_data']['form_data'] ?? []));
        $taxed = self::retaxed($patch['checkout_data'], $patch['cart_data'], $due);
        // FluentCart redraws the summary for a new method anyway, and this would also reset the method's own form.
        if (($due !== $shown || $taxed !== []) && !isset($event['changes']['_fct_pay_method'])) {
            $patch['hook_changes']['fees'] = true;
        }
        return $taxed + $patch;
    }

    /**
     * An order is placed with the posted form, which the cart may not have been told about.
     *
     * @param mixed $errors
     * @param mixed $event
     * @return mixed
     */
    public function followOrder($errors, $event = [])
    {
        $cart = $event['cart'] ?? null;
        if ($cart instanceof Cart && !$errors) {
            $due = $this->dueWith($cart, (array) ($event['data'] ?? []));
            $taxed = self::retaxed($cart->checkout_data, $cart->cart_data, $due);
            if ($taxed !== []) {
                $cart->fill($taxed)->save();
            }
        }
        return $errors;
    }

    private function dueWith(Cart $cart, array $form): array
    {
        $this->forms[$cart->cart_hash] = $form;
        $cart->clearFeeCache();
        return self::ours($cart->getFees());
    }

    /** The cart's fields with tax on the fees that are due, or nothing when they are right as they are. */
    private static function retaxed(array $checkout, array $items, array $due): array
    {
        $stored = (array) ($checkout['fees'] ?? []);
        $tax = new TaxModule();
        // Calculating again would undo the reverse charge for a checked VAT number.
        $isExempt = !empty($checkout['tax_data']['valid']) && empty($checkout['tax_data']['tax_behavior']);
        if (!$tax->isEnabled() || $isExempt || self::ours($stored) == $due) {
            return [];
        }
        $checkout['fees'] = array_merge(self::others($stored), $due);
        return $tax->calculateCartTax(['checkout_data' => $checkout, 'cart_data' => $items]);
    }

    private function feesFor(Cart $cart): array
    {
        $items = (array) $cart->cart_data;
        $renewals = array_filter($items, [self::class, 'isRenewal']);
        $bought = array_diff_key($items, $renewals);
        if ($bought === [] || $this->tariffs->current()->rows === []) {
            return [];
        }
        $discountOn = static fn (array $lines): int => (int) array_sum(array_column($lines, 'discount_total'));
        $subtotal = (int) $cart->getItemsSubtotal();
        $basket = new Basket((string) (new StoreSettings())->getCurrency(), self::DECIMALS);
        $basket->subtotal = $subtotal - (int) OrderService::getItemsAmountWithoutDiscount($renewals);
        $basket->discount = $discountOn($bought);
        foreach ($bought as $item) {
            $basket->addProduct((int) ($item['post_id'] ?? 0), (int) ($item['object_id'] ?? 0));
        }

        $form = $this->forms[$cart->cart_hash] ?? (array) ($cart->checkout_data['form_data'] ?? []);
        $field = static fn (string $name): string => is_string($form[$name] ?? null) ? $form[$name] : '';
        $address = $field('ship_to_different') === 'yes' && $cart->requireShipping() ? 'shipping' : 'billing';
        $basket->sendTo($field("{$address}_country"), $field("{$address}_state"));
        if ($subtotal + $cart->getShippingTotal() > $discountOn($items)) {
            // Not the context's method, which stays that of an earlier attempt to pay.
            $basket->payBy(sanitize_text_field($field('_fct_pay_method')) ?: self::preselectedMethod($cart));
        }
        return $this->tariffs->current()->feesFor($basket);
    }

    private static function preselectedMethod(Cart $cart): string
    {
        $active = PaymentMethods::getActiveMethodInstance($cart);
        $first = apply_filters('fluent_cart/checkout_active_payment_methods', $active, ['cart' => $cart])[0] ?? null;
        return $first ? (string) $first->getMeta('route') : '';
    }

    private static function isRenewal(array $item): bool
    {
        return ($item['line_meta'][LinkCheckout::FIELD]['kind'] ?? Purchase::UPGRADE) !== Purchase::UPGRADE;
    }

    private static function ours(array $fees): array
    {
        return array_values(array_diff_key($fees, self::others($fees)));
    }

    private static function others(array $fees): array
    {
        return array_filter($fees, static fn ($fee): bool => (((array) $fee)['source'] ?? null) !== self::SOURCE);
    }
}
