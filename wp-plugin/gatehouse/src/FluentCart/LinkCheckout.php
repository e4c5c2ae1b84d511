<?php

declare(strict_types=1);

namespace Gatehouse\FluentCart;

use FluentCart\Api\StoreSettings;
use FluentCart\App\Helpers\CartHelper;
use FluentCart\App\Models\ProductVariation;
use FluentCart\App\Models\Subscription;
use FluentCart\App\Modules\Tax\TaxModule;
use FluentCart\App\Services\TemplateService;
use Gatehouse\Checkout\Offers;
use Gatehouse\Checkout\Price;
use Gatehouse\Checkout\Purchase;
use Gatehouse\Checkout\Shop;

/** Carries a renewal or an upgrade through one of FluentCart's instant carts onto the order's item. */
final class LinkCheckout implements Shop
{
    /** In the item's `line_meta`, and in the cart's `checkout_data`. */
    public const FIELD = 'gatehouse';

    private const MAY_STILL_CHARGE = ['active', 'trialing', 'failing', 'expiring', 'past_due', 'paused'];

    private Offers $offers;

    public function __construct(Offers $offers)
    {
        $this->offers = $offers;
    }

    public function register(): void
    {
        add_filter('fluent_cart/checkout/validate_before_process', [$this, 'refuseOutdated']);
    }

    public function subscriptionUrl(int $subscriptionId): ?string
    {
        $subscription = class_exists(Subscription::class) ? Subscription::query()->find($subscriptionId) : null;
        $mayCharge = $subscription && in_array($subscription->status, self::MAY_STILL_CHARGE, true);
        return $mayCharge ? (TemplateService::getCustomerProfileUrl() ?: home_url('/')) : null;
    }

    public function isCheaper(Purchase $purchase): bool
    {
        $held = self::findVariation($purchase->productId, $purchase->heldId);
        $bought = self::findVariation($purchase->productId, $purchase->variationId);
        return $held && $bought && $bought->item_price < $held->item_price;
    }

    public function checkoutUrl(Purchase $purchase): ?string
    {
        $variation = self::findVariation($purchase->productId, $purchase->variationId);
        $checkoutPage = $variation ? (new StoreSettings())->getCheckoutPage() : '';
        if (!$checkoutPage || is_wp_error($variation->canPurchase($purchase->quantity))) {
            return null;
        }
        if ($purchase->isUpgrade()) {
            $held = self::findVariation($purchase->productId, $purchase->heldId);
            // A subscription would charge the difference for ever.
            if (!$held || $variation->payment_type === 'subscription') {
                return null;
            }
            $variation->item_price = max(0, $variation->item_price - $held->item_price);
        }
        $variation->item_price = self::firstPrice($purchase) ?? $variation->item_price;
        $cart = CartHelper::generateCartFromVariation($variation, $purchase->quantity);
        $cart->cart_data = [self::marked($cart->cart_data[0], $purchase)];
        $cart->checkout_data = [
            self::FIELD => (array) $purchase,
            '__cart_notices' => [['id' => self::FIELD, 'content' => esc_html($purchase->describe())]],
        ];
        $cart->cart_group = 'instant';
        $cart->cart_hash = bin2hex(random_bytes(16));
        $cart->save();
        return add_query_arg('fct_cart_hash', $cart->cart_hash, $checkoutPage);
    }

    /**
     * FluentCart rebuilds an item whose quantity is changed, and it would then be sold as a new key.
     *
     * @param mixed $verdict True, or another plugin's objection.
     * @return mixed
     */
    public function refuseOutdated($verdict)
    {
        $cart = CartHelper::getCart();
        $stored = $cart->checkout_data[self::FIELD] ?? null;
        if (is_wp_error($verdict) || !is_array($stored)) {
            return $verdict;
        }
        $purchase = Purchase::fromArray($stored);
        $isIntact = static fn (array $item): bool => isset($item['line_meta'][self::FIELD])
            && (int) $item['object_id'] === $purchase->variationId
            && (int) $item['quantity'] === $purchase->quantity;
        $objection = array_filter($cart->cart_data, $isIntact)
            ? $this->offers->objectionTo($purchase)
            : __('This cart no longer matches what you hold. Please open its link again.', 'gatehouse');
        return $objection === null ? $verdict : new \WP_Error('gatehouse_outdated', $objection);
    }

    /** For one unit, in hundredths, with tax if the shop enters its prices so. */
    private static function firstPrice(Purchase $purchase): ?int
    {
        $first = Price::of($purchase, (string) (new StoreSettings())->getCurrency());
        if ($first === null) {
            return null;
        }
        $includesTax = ((new TaxModule())->getSettings()['tax_inclusion'] ?? null) === 'included';
        return (int) round(100 * ($includesTax ? $first->gross : $first->net));
    }

    private static function findVariation(int $productId, int $id): ?ProductVariation
    {
        return class_exists(ProductVariation::class)
            ? ProductVariation::query()->where('post_id', $productId)->find($id)
            : null;
    }

    /** Someone who comes back gets no second trial, and pays no second signup fee. */
    private static function marked(array $item, Purchase $purchase): array
    {
        $item['line_meta'][self::FIELD] = ['kind' => $purchase->kind, 'code' => $purchase->code];
        $item['other_info'] = ['trial_days' => 0, 'signup_fee' => 0, 'manage_setup_fee' => 'no']
            + (array) ($item['other_info'] ?? []);
        return $item;
    }
}
