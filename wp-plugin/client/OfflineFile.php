<?php

declare(strict_types=1);

namespace Gatehouse\Client;

/** Reads the licence file of a site that cannot reach the store. */
final class OfflineFile
{
    public const MAX_BYTES = 512 * 1024;

    /** @return array|\WP_Error The licence to store. */
    public static function read(string $text, Product $product, Trust $trust)
    {
        $file = strlen($text) > self::MAX_BYTES ? null : self::unwrap($text);
        if ($file === null) {
            $message = __('This is not a licence file, or a part of it is missing.', 'gatehouse-client');
            return new \WP_Error('file_unreadable', $message);
        }
        if (!$trust->accepts($file['keys'], $file['signature'], ['gatehouse-file-1', $file['terms']])) {
            $message = __('The file lacks the store\'s current signature. Ask for a new one.', 'gatehouse-client');
            return new \WP_Error('file_unverified', $message);
        }
        $terms = json_decode($file['terms'], true);
        $expiresAt = $terms['expires_at'] === null ? null : strtotime($terms['expires_at']);
        $license = [
            'key' => $terms['license_key'],
            'status' => 'valid',
            'site' => SiteAddress::of($terms['site']),
            'expires_at' => $expiresAt,
            'activation_limit' => $terms['activation_limit'],
            'variation_id' => $terms['variation_id'],
            'variation_title' => $terms['variation_title'],
            'grace_ends_at' => $expiresAt === null ? null : $expiresAt + $terms['grace_period_days'] * DAY_IN_SECONDS,
            'replace_by' => strtotime($terms['replace_by']),
        ];
        if ($terms['product_id'] !== $product->itemId) {
            return new \WP_Error('file_other_product', __('The file is for another product.', 'gatehouse-client'));
        }
        if ($license['site'] !== SiteAddress::current()) {
            /* translators: 1: the address in the file, 2: this site's address. */
            $message = __('The file is for %1$s, but this site is %2$s.', 'gatehouse-client');
            return new \WP_Error('file_other_site', sprintf($message, $license['site'], SiteAddress::current()));
        }
        return self::hasRunOut($license)
            ? new \WP_Error('file_expired', __('The file has run out. Ask for a new one.', 'gatehouse-client'))
            : $license;
    }

    /** False for a licence that came from an answer: only another answer ends that. */
    public static function hasRunOut(array $license): bool
    {
        return time() > min($license['replace_by'] ?? PHP_INT_MAX, $license['grace_ends_at'] ?? PHP_INT_MAX);
    }

    private static function unwrap(string $text): ?array
    {
        // Dropping all but these leaves the same text from UTF-16, other line ends, and a mail's quoting.
        $text = (string) preg_replace('~[^A-Za-z0-9+/=-]+~', '', $text);
        if (!preg_match('/BEGINGATEHOUSELICENSE-++([^-]++)-++ENDGATEHOUSELICENSE/', $text, $found)) {
            return null;
        }
        $file = json_decode(base64_decode($found[1]), true);
        $fields = [$file['terms'] ?? null, $file['signature'] ?? null, $file['keys'] ?? null];
        return array_filter($fields, 'is_string') === $fields ? $file : null;
    }
}
