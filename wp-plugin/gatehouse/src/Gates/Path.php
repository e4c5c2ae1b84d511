<?php

declare(strict_types=1);

namespace Gatehouse\Gates;

/** Reduces every spelling of an address to one path, counted from the site's home. */
final class Path
{
    public static function ofRequest(): string
    {
        return self::withinSite(preg_split('/[?#]/', wp_unslash($_SERVER['REQUEST_URI'] ?? '/'))[0]);
    }

    /** Null for another site's address. */
    public static function ofUrl(string $url): ?string
    {
        $host = wp_parse_url($url, PHP_URL_HOST);
        $isForeign = $host && strcasecmp($host, (string) wp_parse_url(home_url(), PHP_URL_HOST)) !== 0;
        return $isForeign ? null : self::withinSite((string) wp_parse_url($url, PHP_URL_PATH));
    }

    /** Decoded, in lower case, and without a last slash. So the home itself is the empty text. */
    public static function tidy(string $path): string
    {
        $path = rawurldecode($path);
        $path = function_exists('mb_strtolower') ? mb_strtolower($path) : strtolower($path);
        $segments = [];
        foreach (explode('/', $path) as $segment) {
            if ($segment === '..') {
                array_pop($segments);
            } elseif ($segment !== '' && $segment !== '.') {
                $segments[] = "/$segment";
            }
        }
        return implode('', $segments);
    }

    public static function without(string $prefix, string $path): string
    {
        return strpos("$path/", "$prefix/") === 0 ? (string) substr($path, strlen($prefix)) : $path;
    }

    private static function withinSite(string $path): string
    {
        $home = self::tidy((string) wp_parse_url(home_url(), PHP_URL_PATH));
        return self::without('/index.php', self::without($home, self::tidy($path)));
    }
}
