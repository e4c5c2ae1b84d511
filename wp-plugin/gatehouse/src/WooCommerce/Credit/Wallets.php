<?php

declare(strict_types=1);

namespace Gatehouse\WooCommerce\Credit;

use Gatehouse\Database;
use Gatehouse\Inbox;
use Gatehouse\Rest\EmailProof;
use Gatehouse\Sidecar\Client;
use WC_Cart;
use WC_Order;
use WP_User;

/** Asks the sidecar about a shopper's wallet credit. */
final class Wallets
{
    // The checkout page waits for this, and goes on without an offer.
    private const OFFER_WAIT_SECONDS = 1.5;
    private const HOLD_WAIT_SECONDS = 6.0;

    private Client $client;

    public function __construct(Client $client)
    {
        $this->client = $client;
    }

    /** A decimal in the shop's currency. It is 0 during an outage. */
    public function spendable(WP_User $user, WC_Cart $cart): string
    {
        $currency = get_woocommerce_currency();
        if (Database::column('SELECT code FROM {assets} WHERE code = %s', $currency) === []) {
            return '0';
        }
        $orderId = self::orderOf($cart);
        $question = self::basket($user, $currency, $cart->get_cart());
        $question['order'] = $orderId ? "woocommerce:$orderId" : null;
        $answer = $this->client->ask('credit-offer', $question, self::OFFER_WAIT_SECONDS);
        return ($answer === null ? null : $answer->json()['data']['spendable'] ?? null) ?? '0';
    }

    /** Null when no sidecar could say. */
    public function hold(WP_User $user, WC_Order $order, string $amount): ?bool
    {
        $answer = $this->client->ask('credit-hold', self::basket($user, $order->get_currency(), $order->get_items()) + [
            'order' => "woocommerce:{$order->get_id()}",
            'amount' => $amount,
            'at' => Inbox::timestamp() . 'Z',
        ], self::HOLD_WAIT_SECONDS);
        return $answer === null || $answer->status >= 500 ? null : $answer->status === 200;
    }

    /** The unpaid order that the checkout will take up again. A changed cart becomes another, and needs its own hold. */
    private static function orderOf(WC_Cart $cart): ?int
    {
        $contents = static fn (array $items): array => array_map(
            static fn ($item): string => "{$item['product_id']} {$item['variation_id']} {$item['quantity']}",
            array_values($items)
        );
        foreach (['order_awaiting_payment', 'store_api_draft_order'] as $key) {
            $order = wc_get_order((int) WC()->session->get($key));
            $isUnpaid = $order instanceof WC_Order && $order->needs_payment();
            if ($isUnpaid && $contents($order->get_items()) === $contents($cart->get_cart())) {
                return $order->get_id();
            }
        }
        return null;
    }

    /** @param array $items A cart's or an order's, which can both be read as arrays. */
    private static function basket(WP_User $user, string $currency, array $items): array
    {
        $ids = static fn ($item): array => [
            'product_id' => (int) $item['product_id'],
            'variation_id' => (int) $item['variation_id'],
        ];
        return [
            'user' => ['id' => $user->ID, 'email' => EmailProof::isProven($user) ? $user->user_email : null],
            'currency' => $currency,
            'items' => array_map($ids, array_values($items)),
        ];
    }
}
