<?php

declare(strict_types=1);

namespace Gatehouse\Filters;

use Gatehouse\Carts\Cart;

/** The filters on a licence's validity and a cart's fees. The sidecar asks for one only if it is attached. */
final class SaleFilters
{
    public const DEFAULT_VALIDITY = 'fluent_cart/license/default_validity_by_variation';
    public const SAVED_VALIDITY = 'fluent_cart/license/validity_by_variation';
    private const EXPIRY = 'fluent_cart/license/expiration_date_by_variation';

    public const HOOKS = [self::DEFAULT_VALIDITY, self::EXPIRY, Cart::FEES_FILTER];

    /** @return mixed */
    public static function run(array $question)
    {
        ['hook' => $hook, 'value' => $value, 'context' => $context] = $question;
        if ($hook === Cart::FEES_FILTER) {
            return Cart::filter($value, $context['cart']);
        }
        if ($hook === self::DEFAULT_VALIDITY) {
            return self::validity($hook, $value, $context['variation']);
        }
        $context['variation'] = (object) $context['variation'];
        return $hook === self::EXPIRY ? apply_filters($hook, $value, $context) : $value;
    }

    /** FluentCart's own examples spell units in the plural. */
    public static function validity(string $hook, array $validity, array $variation): array
    {
        $filtered = apply_filters($hook, $validity, ['variation' => (object) $variation]);
        if (!is_array($filtered) || !is_string($filtered['unit'] ?? null)) {
            return $validity;
        }
        return ['unit' => rtrim($filtered['unit'], 's'), 'value' => $filtered['duration'] ?? $filtered['value'] ?? 1];
    }
}
