<?php

declare(strict_types=1);

namespace Gatehouse\Protection;

use Gatehouse\Access\Access;
use WP_Query;

/** Keeps locked bodies out of searches, and locked posts out of lists, in the SQL, so that totals and order agree. */
final class Listings
{
    /** A query variable that leaves out what is locked, whatever the site's setting. */
    public const HIDES_LOCKED = 'gatehouse_hide_locked';

    public static function mayBeLocked(WP_Query $query): bool
    {
        $site = Access::site();
        // A search takes no short cut: a post can have terms of a taxonomy that its type has since lost.
        foreach ((array) ($query->get('s') === '' ? $query->get('post_type') ?: 'any' : 'any') as $type) {
            if ($site->mayLock((string) $type)) {
                return !Access::member()->bypasses();
            }
        }
        return false;
    }

    public static function prepare(WP_Query $query): void
    {
        if (!Request::hasReader() || !self::mayBeLocked($query)) {
            return;
        }
        $hides = !$query->is_singular() && self::hidesLocked($query);
        if ($hides || $query->get('s') !== '') {
            $query->set(self::HIDES_LOCKED, $hides);
            $query->set('suppress_filters', false);
            // WordPress would not know that a rule has changed.
            $query->set('cache_results', $query->get('cache_results', true) && !wp_using_ext_object_cache());
        }
    }

    /** A locked post is found as if it had a title and nothing else. */
    public static function search(?string $search, WP_Query $query): ?string
    {
        $bare = self::replaceBody((string) $search, 'SPACE(0)');
        $isLocked = $bare === (string) $search ? null : self::condition($query);
        if ($isLocked === null) {
            return $search;
        }
        return " AND ((TRUE $search) OR (TRUE $bare)) AND IF($isLocked, TRUE $bare, TRUE $search) ";
    }

    public static function rank(?string $order, WP_Query $query): ?string
    {
        $isLocked = self::replaceBody((string) $order, '') === (string) $order ? null : self::condition($query);
        return $isLocked === null ? $order : self::replaceBody($order, "IF($isLocked, SPACE(0), %s)");
    }

    public static function hide(?string $where, ?object $query = null): ?string
    {
        $isLocked = $query instanceof WP_Query && $query->get(self::HIDES_LOCKED) ? self::condition($query) : null;
        return $isLocked === null ? $where : "$where AND NOT $isLocked";
    }

    public static function hideNeighbour(?string $where): ?string
    {
        $hides = Request::isReading() && Access::site()->setting('hide_protected_in_archive');
        $isLocked = $hides ? Access::lockedSql()->post('p') : null;
        return $isLocked === null ? $where : "$where AND NOT $isLocked";
    }

    private static function hidesLocked(WP_Query $query): bool
    {
        if ($query->get(self::HIDES_LOCKED) || ($query->is_main_query() && $query->get('post_type') === 'attachment')) {
            return true;
        }
        return Access::site()->setting('hide_protected_in_archive')
            && !$query->get('suppress_filters')
            && $query->get('post_type') !== 'attachment'
            && Request::isReading();
    }

    private static function condition(WP_Query $query): ?string
    {
        global $wpdb;
        return Request::hasReader() && self::mayBeLocked($query) ? Access::lockedSql()->post($wpdb->posts) : null;
    }

    /** `%s` stands for the column. String literals are skipped, since they hold what the visitor typed. */
    private static function replaceBody(string $sql, string $replacement): string
    {
        global $wpdb;
        $literal = '\'(?:[^\'\\\\]++|\\\\.)*+\'(*SKIP)(*FAIL)';
        $column = "(?<![\w.`])(?:`?$wpdb->posts`?\.)?`?post_(?:content_filtered|content|excerpt)\b`?";
        $replace = static fn (array $match): string => str_replace('%s', $match[0], $replacement);
        return preg_replace_callback("/$literal|$column/s", $replace, $sql) ?? ' AND FALSE ';
    }
}
