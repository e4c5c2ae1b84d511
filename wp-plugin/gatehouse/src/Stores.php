<?php

declare(strict_types=1);

namespace Gatehouse;

use Gatehouse\Checkout\BuyerLinks;
use Gatehouse\Checkout\Offers;
use Gatehouse\Sidecar\Client;
use Gatehouse\Sidecar\Pairing;

/** Wires what the plugin does inside the store's own shop plugins. */
final class Stores
{
    public static function register(string $mainFile, Client $client, Pairing $pairing): void
    {
        (new WooCommerce\OrderHooks())->register($mainFile);
        (new WooCommerce\SubscriptionHooks())->register();
        (new WooCommerce\ProductHooks())->register();
        (new WooCommerce\QuoteTax())->register();
        $wallets = new WooCommerce\Credit\Wallets($client);
        (new WooCommerce\Credit\Choice($wallets))->register();
        WooCommerce\Credit\Fee::register();
        (new WooCommerce\Credit\Hold($wallets))->register();
        // First, so that an order's owner is noted before the order is reported.
        (new FluentCart\OrderOwner())->register();
        (new FluentCart\OrderHooks())->register();

        $tariffs = new Fees\Tariffs($client);
        $visit = new Fees\WooCommerceVisit();
        $visit->register();
        (new Fees\WooCommerceFees($tariffs, $visit))->register();
        Fees\WooCommerceRefresh::register();
        (new Fees\FluentCartFees($tariffs))->register();

        $offers = new Offers($client);
        $shops = [new WooCommerce\LinkCheckout($offers), new FluentCart\LinkCheckout($offers)];
        foreach ($shops as $shop) {
            $shop->register();
        }
        (new BuyerLinks($offers, $shops))->register();
    }
}
