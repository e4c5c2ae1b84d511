<?php

declare(strict_types=1);

namespace Gatehouse\Shortcodes;

use Gatehouse\Access\Access;
use Gatehouse\Gates\SearchSql;
use WP_Post;
use WP_Query;

/**
 * Keeps a search's hits, counts and order from telling what restricted sections say. SQL sees a body only up to its
 * first section. The words that the reader may find beyond that are worked out here, and appended.
 */
final class Search
{
    private const MAX_POSTS = 300;

    /** @return array<string, string> */
    public static function columns(WP_Query $query): array
    {
        global $wpdb;
        // A site that sells no membership is spared a second pass over its posts.
        if (Access::site()->plans === [] && !Access::site()->isUnavailable) {
            return [];
        }
        $head = $body = "$wpdb->posts.post_content";
        foreach (Sections::OPENINGS as $opening) {
            $head = "SUBSTRING_INDEX($head, '$opening', 1)";
        }
        $matches = SearchSql::anyWordIn($body, $query);
        $rows = $wpdb->get_results("SELECT * FROM $wpdb->posts WHERE post_type <> 'revision'
            AND $matches AND LENGTH($head) < LENGTH($body) ORDER BY ID DESC LIMIT " . self::MAX_POSTS);
        $posts = array_map(static fn (object $row): WP_Post => new WP_Post(sanitize_post($row, 'raw')), $rows);
        if ($posts === []) {
            return $wpdb->last_error ? ['post_content' => $head] : [];
        }
        Access::prime($posts);
        $cases = '';
        foreach ($posts as $post) {
            $words = self::readableIn($post, SearchSql::wordsOf($query));
            $cases .= $wpdb->prepare(' WHEN %d THEN %s', $post->ID, "\n" . implode("\n", $words));
        }
        return ['post_content' => "CONCAT($head, CASE $wpdb->posts.ID$cases ELSE '' END)"];
    }

    /**
     * @param string[] $words
     * @return string[]
     */
    private static function readableIn(WP_Post $post, array $words): array
    {
        $text = Access::toPost($post)->allowed ? self::fold(Sections::ofPost($post, $post->post_content, false)) : '';
        return array_filter($words, static fn (string $word): bool => str_contains($text, self::fold($word)));
    }

    /** Close to the database's own blindness to case and accents. */
    private static function fold(string $text): string
    {
        $text = remove_accents($text);
        return function_exists('mb_strtolower') ? mb_strtolower($text) : strtolower($text);
    }
}
