<?php

declare(strict_types=1);

namespace Gatehouse\Checkout;

/** Serves the links that buyers open in a browser to renew an entitlement, or to renew or upgrade a licence. */
final class BuyerLinks
{
    private const PARAMETER = 'fluent-cart';
    private const KINDS = ['renew_license' => Purchase::RENEWAL, 'upgrade_license' => Purchase::UPGRADE];
    private const AFTER_CART_IS_LOADED = 30;

    private Offers $offers;
    /** @var Shop[] */
    private array $shops;

    /** @param Shop[] $shops */
    public function __construct(Offers $offers, array $shops)
    {
        $this->offers = $offers;
        $this->shops = $shops;
    }

    public function register(): void
    {
        if (self::parameter('gatehouse') === 'renew') {
            add_action('wp_loaded', fn () => $this->serveRenewal(), self::AFTER_CART_IS_LOADED);
            return;
        }
        $action = $_GET[self::PARAMETER] ?? null;
        if (!is_string($action) || !isset(self::KINDS[$action])) {
            return;
        }
        // FluentCart Pro would answer during `init`, from its own licences.
        add_action('init', static fn () => remove_all_actions("fluent_cart_action_$action"), 9);
        add_action('wp_loaded', fn () => $this->serve($action), self::AFTER_CART_IS_LOADED);
    }

    private function serve(string $action): void
    {
        self::keepPrivate();
        [$kind, $key] = [self::KINDS[$action], self::parameter('license_key')];
        $offer = $this->offers->find($kind, $key);
        if (isset($offer['refused'])) {
            Pages::refuse($offer['refused']);
        }
        $this->refuseIfSubscribed($offer);

        $variationId = $kind === Purchase::UPGRADE ? self::chosenUpgrade($action, $key, $offer) : null;
        $purchase = Purchase::fromOffer($kind, $key, $offer, $variationId ?? $offer['variation_id']);
        wp_redirect($this->checkoutUrl($purchase) ?? $offer['product_url']);
        exit;
    }

    private function serveRenewal(): void
    {
        self::keepPrivate();
        [$token, $chosen] = [self::parameter('token'), self::parameter('variation_id')];
        if (!preg_match('/^\d{0,15}$/D', $chosen)) {
            Pages::refuseRenewal('unknown_variation');
        }
        $variationId = $chosen === '' ? null : (int) $chosen;
        $offer = $this->offers->findByToken($token, $variationId);
        if (isset($offer['refused'])) {
            Pages::refuseRenewal($offer['refused']);
        }

        $purchase = Purchase::fromToken($token, $offer, $variationId ?? $offer['variation_id']);
        foreach ($offer['allows_cheaper'] ? [] : $this->shops as $shop) {
            if ($shop->isCheaper($purchase)) {
                Pages::refuseRenewal('downgrade');
            }
        }
        wp_redirect($this->checkoutUrl($purchase) ?? $offer['product_url']);
        exit;
    }

    /** The address holds a key or a token. */
    private static function keepPrivate(): void
    {
        nocache_headers();
        header('Referrer-Policy: no-referrer');
        header('X-Robots-Tag: noindex');
    }

    private function checkoutUrl(Purchase $purchase): ?string
    {
        $url = null;
        foreach ($this->shops as $shop) {
            $url ??= $shop->checkoutUrl($purchase);
        }
        return $url;
    }

    /** A payment beside a running subscription would have the buyer pay twice. */
    private function refuseIfSubscribed(array $offer): void
    {
        $subscriptionId = $offer['subscription_id'];
        foreach ($subscriptionId === null ? [] : $this->shops as $shop) {
            $url = $shop->subscriptionUrl($subscriptionId);
            if ($url !== null) {
                Pages::subscribed($url);
            }
        }
        if (isset($offer['renews_automatically'])) {
            $hasAccountPage = function_exists('wc_get_page_permalink');
            Pages::subscribed($hasAccountPage ? wc_get_page_permalink('myaccount') : home_url('/'));
        }
    }

    /** Shows the choices, unless the link names one of them. */
    private static function chosenUpgrade(string $action, string $key, array $offer): int
    {
        $links = [];
        foreach ($offer['upgrades'] as ['id' => $id, 'title' => $title]) {
            if ((string) $id === self::parameter('variation_id')) {
                return $id;
            }
            $query = [self::PARAMETER => $action, 'license_key' => rawurlencode($key), 'variation_id' => $id];
            $links[add_query_arg($query, home_url('/'))] = $title === '' ? "#$id" : $title;
        }
        Pages::chooseUpgrade($offer['product_title'], $links);
    }

    private static function parameter(string $name): string
    {
        $value = $_GET[$name] ?? '';
        return is_string($value) ? trim(wp_unslash($value)) : '';
    }
}
