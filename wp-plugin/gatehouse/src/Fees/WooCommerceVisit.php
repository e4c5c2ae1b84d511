<?php

declare(strict_types=1);

namespace Gatehouse\Fees;

use WP_REST_Request;

/** What the shopper is doing in this request. */
final class WooCommerceVisit
{
    private bool $isStoreApiWrite = false;
    private ?string $postedMethod = null;

    public function register(): void
    {
        add_filter('rest_request_before_callbacks', [$this, 'noteRequest'], 10, 3);
    }

    /**
     * The block checkout totals an order before it takes note of the method that came with it.
     *
     * @param mixed $response
     * @param mixed $handler
     * @return mixed
     */
    public function noteRequest($response, $handler, WP_REST_Request $request)
    {
        $isWrite = $request->get_method() !== 'GET';
        if ($isWrite && preg_match('~^/wc/store(?:/v\d+)?/(.*)~i', $request->get_route(), $match)) {
            $this->isStoreApiWrite = true;
            $method = strtolower($match[1]) === 'checkout' ? $request['payment_method'] : null;
            $this->postedMethod = is_string($method) ? wc_clean(wp_unslash($method)) : null;
        }
        return $response;
    }

    /** False for an ordinary page view, and for the calls that keep its mini-cart fresh. */
    public function isShopping(): bool
    {
        $isPosted = ($_SERVER['REQUEST_METHOD'] ?? '') === 'POST';
        if ($this->isStoreApiWrite || ($isPosted && ($_GET['wc-ajax'] ?? '') !== 'get_refreshed_fragments')) {
            return true;
        }
        return defined('WOOCOMMERCE_CHECKOUT') || (did_action('wp') && self::showsTotals());
    }

    public function paymentMethod(): string
    {
        $method = $this->postedMethod ?? (WC()->session ? WC()->session->get('chosen_payment_method') : null);
        return is_string($method) ? $method : '';
    }

    private static function showsTotals(): bool
    {
        $hasBlock = is_singular() && (has_block('woocommerce/cart') || has_block('woocommerce/checkout'));
        return $hasBlock || is_cart() || is_checkout();
    }
}
