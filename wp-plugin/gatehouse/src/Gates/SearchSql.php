<?php

declare(strict_types=1);

namespace Gatehouse\Gates;

use Gatehouse\Access\Access;
use WP_Query;

/** Has a search read expressions in place of the posts' columns, in its conditions and its order alike. */
final class SearchSql
{
    /** @param callable(WP_Query): array<string, string> $expressionsFor By column. */
    public static function swapColumns(callable $expressionsFor, int $priority): void
    {
        $searched = null;
        $expressions = [];
        $swap = static function ($sql, WP_Query $query) use (&$searched, &$expressions) {
            return $sql && $query === $searched ? self::swap($sql, $expressions) : $sql;
        };
        $begin = static function ($sql, WP_Query $query) use (&$searched, &$expressions, $expressionsFor, $swap) {
            $isEditor = is_admin() && current_user_can('edit_others_posts');
            $expressions = $sql && $query->get('search_terms') && !$isEditor ? $expressionsFor($query) : [];
            $searched = $query;
            return $swap($sql, $query);
        };
        add_action('pre_get_posts', [self::class, 'keepFilters'], PHP_INT_MAX);
        add_filter('posts_search', $begin, $priority, 2);
        add_filter('posts_search_orderby', $swap, $priority, 2);
    }

    /** `get_posts()` would search past the filters. */
    public static function keepFilters(WP_Query $query): void
    {
        if ($query->get('suppress_filters') && $query->get('s') !== '' && Access::site()->plans !== []) {
            $query->set('suppress_filters', false);
        }
    }

    /** @return string[] Also the excluded ones, and the whole phrase, which decides the order. */
    public static function wordsOf(WP_Query $query): array
    {
        $terms = array_map('strval', (array) $query->get('search_terms'));
        $excluded = preg_filter('/^-/', '', $terms);
        return array_filter(array_unique([...$terms, ...$excluded, (string) $query->get('s')]), 'strlen');
    }

    /** A condition: the column holds any of the query's words. */
    public static function anyWordIn(string $column, WP_Query $query): string
    {
        global $wpdb;
        $like = static fn (string $word): string => $wpdb->prepare("$column LIKE %s", "%{$wpdb->esc_like($word)}%");
        return '(' . (implode(' OR ', array_map($like, self::wordsOf($query))) ?: '0') . ')';
    }

    private static function swap(string $sql, array $expressions): string
    {
        global $wpdb;
        // Quoted text is the visitor's, and is passed over.
        $columns = "/'(?:[^'\\\\]++|\\\\.)*+'(*SKIP)(*FAIL)|\\b$wpdb->posts\\.(\\w+)/s";
        $expressionOf = static fn (array $column): string => $expressions[$column[1]] ?? $column[0];
        return preg_replace_callback($columns, $expressionOf, $sql) ?? ' AND 0';
    }
}
