<?php

declare(strict_types=1);

namespace Gatehouse\Access;

final class PageCache
{
    private const CACHE_CONTROL = 'no-cache, must-revalidate, max-age=0, no-store, private';

    /** Tells browsers, proxies and caching plugins not to store this answer. */
    public static function forbid(): void
    {
        static $isForbidden = false;
        if ($isForbidden) {
            return;
        }
        $isForbidden = true;
        if (!defined('DONOTCACHEPAGE')) {
            define('DONOTCACHEPAGE', true);
        }
        do_action('litespeed_control_set_nocache', 'Gatehouse: this page depends on a membership');
        // WordPress may send its own again later, and older versions leave out no-store.
        add_filter('nocache_headers', static fn ($headers): array => [
            'Cache-Control' => self::CACHE_CONTROL,
        ] + (array) $headers);
        if (!headers_sent()) {
            nocache_headers();
        }
    }
}
