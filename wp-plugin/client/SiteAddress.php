<?php

declare(strict_types=1);

namespace Gatehouse\Client;

/** A site's address in the one spelling under which it takes a seat, like `example.com:8080/shop`. */
final class SiteAddress
{
    /** Not home_url(), which translation plugins change from page to page. */
    public static function url(): string
    {
        return trim((string) (is_multisite() ? get_blog_option(get_main_site_id(), 'home') : get_option('home')));
    }

    public static function current(): string
    {
        return self::of(self::url());
    }

    public static function of(string $url): string
    {
        preg_match('~^(?:https?://)?(\[.*?\]|[^/:?#]*)(?::(\d+))?([^?#]*)~i', $url, $parts);
        [, $host, $port, $path] = $parts;
        $folders = array_map('rawurldecode', array_filter(explode('/', $path), 'strlen'));
        return implode('/', [
            preg_replace('/^www\.(?=.*\.)/', '', rtrim(self::asciiHost($host), '.'))
                . (in_array($port, ['', '80', '443'], true) ? '' : ":$port"),
            ...array_map('rawurlencode', $folders),
        ]);
    }

    private static function asciiHost(string $host): string
    {
        if (!preg_match('/[^ -~]/', $host)) {
            return strtolower($host);
        }
        // WordPress 6.2 renamed the class.
        $encoder = class_exists('WpOrg\Requests\IdnaEncoder') ? 'WpOrg\Requests\IdnaEncoder' : 'Requests_IDNAEncoder';
        try {
            return $encoder::encode(function_exists('mb_strtolower') ? mb_strtolower($host) : strtolower($host));
        } catch (\Exception $malformed) {
            return $host;
        }
    }
}
