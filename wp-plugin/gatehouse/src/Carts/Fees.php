<?php

declare(strict_types=1);

namespace Gatehouse\Carts;

/** Puts fees from site code into the shape that the sidecar takes. */
final class Fees
{
    /** Drops those without a key, a label or a positive amount. Of two with one source and key, the last counts. */
    public static function clean(array $fees): array
    {
        return array_values(self::byIdentity(array_filter(array_map([self::class, 'shaped'], $fees))));
    }

    public static function byIdentity(array $fees): array
    {
        $identities = array_map(static fn (array $fee): string => "{$fee['source']}:{$fee['key']}", $fees);
        return array_combine($identities, $fees);
    }

    /** @param mixed $fee */
    private static function shaped($fee): ?array
    {
        $text = static fn (string $name): string =>
            is_array($fee) && is_scalar($fee[$name] ?? null) ? trim(wp_check_invalid_utf8((string) $fee[$name])) : '';
        [$key, $label, $amount] = [sanitize_key($text('key')), $text('label'), (int) $text('amount')];
        if ($key === '' || $label === '' || $amount <= 0) {
            return null;
        }
        return compact('key', 'label', 'amount') + [
            'taxable' => !empty($fee['taxable']),
            'source' => $text('source') === '' ? 'custom' : $text('source'),
            'meta' => (array) ($fee['meta'] ?? []),
        ];
    }
}
