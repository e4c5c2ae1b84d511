<?php

declare(strict_types=1);

namespace Gatehouse\Checkout;

/** A shop plugin that can take payment for a renewal or an upgrade. */
interface Shop
{
    public function register(): void;

    /** Where the buyer manages the subscription, or null unless it is this shop's and may still charge. */
    public function subscriptionUrl(int $subscriptionId): ?string;

    /** Whether the variation that is bought costs less today than the one that is held. */
    public function isCheaper(Purchase $purchase): bool;

    /** Puts the purchase in a cart and gives the checkout's address. Null when this shop cannot sell it. */
    public function checkoutUrl(Purchase $purchase): ?string;
}
