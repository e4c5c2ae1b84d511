<?php

declare(strict_types=1);

namespace Gatehouse\Fees;

/** The sidecar's table of what one shopper's carts incur. It can be consulted any number of times. */
final class Tariff
{
    public array $rows;

    public function __construct(array $rows)
    {
        $this->rows = $rows;
    }

    /** @return array[] Fees in FluentCart's shape, with the basket's decimals. */
    public function feesFor(Basket $basket): array
    {
        $fees = [];
        foreach ($this->rows as $row) {
            $amount = self::applies($row, $basket) ? self::amount($row, $basket) : 0;
            if ($amount > 0) {
                $fees[] = ['amount' => $amount] + $row['fee'];
            }
        }
        return $fees;
    }

    private static function applies(array $row, Basket $basket): bool
    {
        $fails = static fn (array $test): bool => $basket->hasAny($test['traits']) !== $test['wanted'];
        return $row['currency'] === $basket->currency && array_filter($row['tests'], $fails) === [];
    }

    private static function amount(array $row, Basket $basket): int
    {
        $inShop = max(0, $basket->subtotal - ($row['after_discounts'] ? $basket->discount : 0));
        $subtotal = self::shift($inShop, $row['decimals'] - $basket->decimals);
        foreach ($row['bands'] as $band) {
            if ($subtotal >= $band['from'] && $subtotal < ($band['below'] ?? PHP_INT_MAX)) {
                // In two parts, so that no product outgrows an integer and turns into a float.
                $share = intdiv($subtotal, 10000) * $band['basis_points']
                    + self::shift($subtotal % 10000 * $band['basis_points'], -4);
                $amount = min(max($band['amount'] + $share, $band['minimum']), $band['maximum']);
                return self::shift($amount, $basket->decimals - $row['decimals']);
            }
        }
        return 0;
    }

    /** Moves the decimal point to the right, rounding half up. */
    private static function shift(int $amount, int $places): int
    {
        $factor = 10 ** abs($places);
        return $places >= 0 ? $amount * $factor : intdiv($amount + intdiv($factor, 2), $factor);
    }
}
