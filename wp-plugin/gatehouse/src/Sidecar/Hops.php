<?php

declare(strict_types=1);

namespace Gatehouse\Sidecar;

final class Hops
{
    private const MAX_HOPS = 10;
    private const MAX_LENGTH = 500;

    /** @return string[] The addresses that a request came through, the nearest last. The sidecar judges them. */
    public static function of(array $server): array
    {
        $route = ($server['HTTP_X_FORWARDED_FOR'] ?? '') . ',' . ($server['REMOTE_ADDR'] ?? '');
        $hops = explode(',', (string) preg_replace('/[^\w.:,\[\]]/', '', substr($route, -self::MAX_LENGTH)));
        return array_slice($hops, -self::MAX_HOPS);
    }
}
