<?php

declare(strict_types=1);

namespace Gatehouse\Checkout;

/** What was first paid for one unit, for a renewal at the same price. */
final class Price
{
    public float $net;
    public float $gross;

    /** Null when the shop's price today is to be paid, as it is when the first payment was in another currency. */
    public static function of(Purchase $purchase, string $currency): ?self
    {
        $first = $purchase->price;
        if ($first === null || strcasecmp($first['currency'], $currency) !== 0) {
            return null;
        }
        $price = new self();
        $price->net = (float) $first['net'] / $first['quantity'];
        $price->gross = (float) $first['gross'] / $first['quantity'];
        return $price;
    }
}
