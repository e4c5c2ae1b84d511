<?php

declare(strict_types=1);

namespace Gatehouse\Fees;

/** A shop's cart as a tariff sees it. Its traits are spelt as the sidecar spells those that rules ask for. */
final class Basket
{
    public string $currency;
    /** Of the amounts below, which is the shop's choice and need not be the currency's. */
    public int $decimals;
    public int $subtotal = 0;
    public int $discount = 0;

    /** @var array<string, true> */
    private array $traits = [];

    public function __construct(string $currency, int $decimals)
    {
        $this->currency = strtoupper($currency);
        $this->decimals = $decimals;
    }

    public function addProduct(int $productId, int $variationId): void
    {
        $this->add("product:product_id:$productId", "product:product_id:$productId:variation_id:$variationId");
    }

    public function payBy(string $method): void
    {
        if ($method !== '') {
            $this->add('payment_method', "payment_method:$method");
        }
    }

    public function sendTo(string $country, string $state): void
    {
        [$country, $state] = [strtoupper(trim($country)), strtoupper(trim($state))];
        if ($country !== '') {
            $place = strpos($state, "$country-") === 0 ? $state : "$country-$state";
            $this->add('location', "location:$country", "location:$place");
        }
    }

    /** @param string[] $traits */
    public function hasAny(array $traits): bool
    {
        return array_intersect_key(array_flip($traits), $this->traits) !== [];
    }

    private function add(string ...$traits): void
    {
        $this->traits += array_fill_keys($traits, true);
    }
}
