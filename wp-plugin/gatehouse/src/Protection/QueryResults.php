<?php

declare(strict_types=1);

namespace Gatehouse\Protection;

use Gatehouse\Access\Access;
use WP_Post;
use WP_Query;

/** Looks each query's posts up together, and masks the locked ones. Plugins fire these hooks too, with anything. */
final class QueryResults
{
    /** @return mixed */
    public static function maskQuery($posts, $query = null)
    {
        $posts = self::mask($posts);
        // Sticky posts are added by a query of their own.
        if (is_array($posts) && !empty($query->is_home) && !empty($query->query_vars[Listings::HIDES_LOCKED])) {
            $isListed = static fn ($post): bool => !$post instanceof WP_Post || Masks::find($post->ID) === null;
            $posts = array_values(array_filter($posts, $isListed));
        }
        // A page that is asked for by its path has been fetched already, as another object.
        if (($query->queried_object ?? null) instanceof WP_Post) {
            [$query->queried_object] = self::mask([$query->queried_object]);
        }
        return $posts;
    }

    /** @return mixed */
    public static function mask($posts)
    {
        if (!is_array($posts) || $posts === [] || !Request::isReading()) {
            return $posts;
        }
        foreach (self::lockable($posts) as $index => $post) {
            $lock = Request::lockOn($post);
            if ($lock !== null) {
                // WordPress takes new objects as a sign not to cache them.
                Masks::put($posts[$index] = clone $post, $lock);
            }
        }
        return $posts;
    }

    /**
     * `get_posts()` turns off every filter on its results, so its query is run here.
     *
     * @return mixed
     */
    public static function runUnfiltered($posts, WP_Query $query)
    {
        global $wpdb;
        $wanted = $query->query_vars;
        $isBare = in_array($wanted['fields'], ['ids', 'id=>parent'], true);
        if (!$wanted['suppress_filters'] || $isBare || !Request::isReading() || !Listings::mayBeLocked($query)) {
            return $posts;
        }
        if ($posts === null) {
            $posts = array_map('get_post', (array) $wpdb->get_results($query->request));
            if (!$wanted['no_found_rows'] && $posts !== []) {
                $isPaged = strpos($query->request, 'SQL_CALC_FOUND_ROWS') !== false;
                $query->found_posts = $isPaged ? (int) $wpdb->get_var('SELECT FOUND_ROWS()') : count($posts);
                $query->max_num_pages = $isPaged ? (int) ceil($query->found_posts / $wanted['posts_per_page']) : 0;
            }
            if ($wanted['cache_results']) {
                [$terms, $meta] = [$wanted['update_post_term_cache'], $wanted['update_post_meta_cache']];
                update_post_caches($posts, 'any', $terms, $meta);
            }
        }
        return self::mask($posts);
    }

    /** A loop over ids has had no look-up yet. */
    public static function prime($query): void
    {
        $isOfIds = $query instanceof WP_Query && is_int($query->posts[0] ?? null);
        if ($isOfIds && Request::hasReader() && Listings::mayBeLocked($query)) {
            _prime_post_caches($query->posts);
            self::lockable(array_map('get_post', $query->posts));
        }
    }

    /** @return WP_Post[] Under the same keys, and looked up. */
    private static function lockable(array $posts): array
    {
        $site = Access::site();
        $mayLock = $lockable = [];
        foreach ($posts as $index => $post) {
            $post = $post instanceof \stdClass && isset($post->post_content) ? get_post($post) : $post;
            if ($post instanceof WP_Post && ($mayLock[$post->post_type] ??= $site->mayLock($post->post_type))) {
                $lockable[$index] = $post;
            }
        }
        Access::prime($lockable);
        return $lockable;
    }
}
