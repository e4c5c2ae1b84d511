<?php

declare(strict_types=1);

namespace Gatehouse\Gates;

use WP_Post;
use WP_Query;

/** A search reads only the title of a post whose address is locked. SQL knows no addresses, so they are listed. */
final class UrlSearch
{
    /** Beyond this many hits, the older ones count as locked. */
    private const MAX_POSTS = 2000;

    /** All that an address can be made of. */
    private const FIELDS = 'ID, post_author, post_date, post_date_gmt, post_name, post_parent, post_status, post_type';

    /** @return array<string, string> */
    public static function columns(WP_Query $query): array
    {
        global $wpdb;
        if (!UrlGate::hasClosedPatterns()) {
            return [];
        }
        $matches = SearchSql::anyWordIn('post_content', $query) . ' OR ' . SearchSql::anyWordIn('post_excerpt', $query);
        $rows = $wpdb->get_results('SELECT ' . self::FIELDS . " FROM $wpdb->posts
            WHERE post_type <> 'revision' AND ($matches) ORDER BY ID DESC LIMIT " . self::MAX_POSTS);
        $locked = [0];
        foreach ($rows as $row) {
            if (UrlGate::refusalOf(new WP_Post(sanitize_post($row, 'raw'))) !== null) {
                $locked[] = (int) $row->ID;
            }
        }
        $oldest = count($rows) === self::MAX_POSTS ? (int) end($rows)->ID : 0;
        $list = implode(',', $locked);
        $isLocked = $wpdb->last_error ? '1' : "$wpdb->posts.ID IN ($list) OR $wpdb->posts.ID < $oldest";
        return [
            'post_content' => "IF($isLocked, '', $wpdb->posts.post_content)",
            'post_excerpt' => "IF($isLocked, '', $wpdb->posts.post_excerpt)",
        ];
    }
}
