<?php

declare(strict_types=1);

namespace Gatehouse\Files;

/** A file that WooCommerce sells from the media library may be in the vault. Its buyers need no membership. */
final class ShopDownloads
{
    /** WooCommerce has checked the purchase by now. */
    public static function path(?string $address): ?string
    {
        return self::find((string) $address) ?? Links::restore($address);
    }

    /** The other methods leave the file to the web server, which must not learn where it is. */
    public static function method(?string $method, ?int $productId = null, ?string $path = null): ?string
    {
        return Vault::publicPathOf((string) $path) === (string) $path ? $method : 'force';
    }

    /** Otherwise WooCommerce would turn the download off. */
    public static function exists(?bool $exists, ?string $address): bool
    {
        return $exists || self::find((string) $address) !== null;
    }

    /** Sellers give a URL, a path on the site, or one on the disk. */
    private static function find(string $address): ?string
    {
        $bare = static fn (string $url): string => ltrim((string) preg_replace('~^https?:~', '', $url), '/');
        $address = $bare(Links::restore($address));
        $url = Links::plainUrl('');
        $folder = Vault::uploads() . '/';
        $starts = [$url, (string) wp_parse_url($url, PHP_URL_PATH), $folder, str_replace(ABSPATH, '', $folder)];
        foreach (array_filter(array_map($bare, $starts)) as $start) {
            if (strpos($address, $start) === 0) {
                return Vault::find(rawurldecode((string) substr($address, strlen($start))));
            }
        }
        return null;
    }
}
