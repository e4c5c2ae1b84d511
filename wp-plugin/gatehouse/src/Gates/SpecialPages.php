<?php

declare(strict_types=1);

namespace Gatehouse\Gates;

use Gatehouse\Access\Access;
use Gatehouse\Access\PageCache;
use Gatehouse\Access\Verdict;
use WP_Query;
use WP_User;

/** Locks the pages that are not a post or a term: search, the front and blog pages, and three kinds of archive. */
final class SpecialPages
{
    private const FILTER = 'filter_results';

    public static function register(): void
    {
        add_action('pre_get_posts', [self::class, 'filterResults'], 1);
        add_action('template_redirect', [self::class, 'guard'], 1);
    }

    public static function filterResults(WP_Query $query): void
    {
        if ($query->is_main_query() && !is_admin() && !$query->is_singular() && self::refusalsIn($query) !== []) {
            $query->set('gatehouse_hide_locked', true);
        }
    }

    public static function guard(): void
    {
        foreach (self::refusalsIn($GLOBALS['wp_query']) as $refusal) {
            if ($refusal->setting('action') !== self::FILTER) {
                Refusal::send($refusal);
            }
        }
    }

    /**
     * A rule for any of one page's ids opens it.
     *
     * @param string[] $ids The most specific first.
     */
    public static function refusalOf(array $ids): ?Verdict
    {
        $named = array_intersect([...$ids, '*'], array_keys(Access::site()->protectedOf('special_page')));
        $verdicts = array_map(static fn (string $id): Verdict => Access::to('special_page', $id), $named);
        if (in_array(true, array_column($verdicts, 'allowed'), true)) {
            PageCache::forbid();
            return null;
        }
        return current($verdicts) ?: null;
    }

    /** @return Verdict[] One query can be several pages at once, like a search within an author's posts. */
    private static function refusalsIn(WP_Query $query): array
    {
        if (!isset(Access::site()->types['special_page'])) {
            return [];
        }
        $pages = array_filter([
            $query->is_search() ? ['search'] : [],
            $query->is_date() ? ['date'] : [],
            $query->is_front_page() ? ['front_page'] : [],
            $query->is_home() ? ['blog_page'] : [],
        ]);
        foreach ($query->is_author() ? self::authorsOf($query) : [] as $id) {
            $pages[] = ["author:$id", 'author'];
        }
        foreach ($query->is_post_type_archive() ? (array) $query->get('post_type') : [] as $type) {
            $pages[] = ["post_type_archive:$type", 'post_type_archive'];
        }
        return array_filter(array_map([self::class, 'refusalOf'], $pages));
    }

    /** @return int[] */
    private static function authorsOf(WP_Query $query): array
    {
        $name = $query->get('author_name');
        $named = $name && is_string($name) ? get_user_by('slug', sanitize_title_for_query(basename($name))) : null;
        $ids = wp_parse_id_list($query->get('author'));
        return array_unique(array_filter([$named instanceof WP_User ? $named->ID : 0, ...$ids])) ?: [0];
    }
}
