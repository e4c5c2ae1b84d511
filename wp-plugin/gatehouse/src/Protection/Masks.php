<?php

declare(strict_types=1);

namespace Gatehouse\Protection;

use Gatehouse\Access\Verdict;
use WP_Post;

/**
 * Puts the teaser into a locked post's object, for code that reads `post_content` with no filter. From then on,
 * `get_post()` gives the same. SaveGuard keeps it out of the database, and MaskingCache out of the object cache.
 */
final class Masks
{
    /** @var array<int, Teaser> By post. */
    private static array $teasers = [];

    /** @var array<int, array> The above and below, of the network's other sites. */
    private static array $shelved = [];

    /** @var array<int, array<int, WP_Post>> The objects that were changed, by post. */
    private static array $objects = [];

    public static function isOn(object $post): bool
    {
        return strpos((string) ($post->post_content ?? ''), Teaser::MARK) !== false;
    }

    /** Null unless the post has been masked in this request. */
    public static function find(int $id): ?Teaser
    {
        return self::$teasers[$id] ?? null;
    }

    public static function teaser(WP_Post $post, Verdict $lock): Teaser
    {
        return self::$teasers[$post->ID] ?? new Teaser(self::stored($post), $lock);
    }

    public static function put(WP_Post $post, Verdict $lock): void
    {
        if (self::$teasers === []) {
            self::start();
        }
        $teaser = self::teaser($post, $lock);
        self::copy($teaser, $post);
        self::$teasers[$post->ID] = $teaser;
        self::$objects[$post->ID][spl_object_id($post)] = $post;
    }

    public static function copy(Teaser $teaser, object $post): void
    {
        $post->post_content = $teaser->content();
        $post->post_excerpt = $teaser->writtenExcerpt();
        $post->post_content_filtered = '';
    }

    /** Also for an object that was masked in another request, and kept in a transient. */
    public static function lift(object $post): void
    {
        $stored = isset(self::$teasers[$post->ID]) ? self::$teasers[$post->ID]->post : self::read((int) $post->ID);
        foreach (SaveGuard::FIELDS as $field) {
            $post->$field = $stored->$field ?? '';
        }
    }

    /** After a post or the user has changed. */
    public static function renew(?int $id = null): void
    {
        foreach ($id === null ? self::$objects : array_intersect_key(self::$objects, [$id => 1]) as $key => $posts) {
            unset(self::$teasers[$key], self::$objects[$key]);
            foreach ($posts as $post) {
                self::lift($post);
                $lock = Request::lockOn($post);
                if ($lock !== null) {
                    self::put($post, $lock);
                }
            }
        }
    }

    public static function switchSite(int $to, int $from): void
    {
        self::$shelved[$from] = [self::$teasers, self::$objects];
        [self::$teasers, self::$objects] = self::$shelved[$to] ?? [[], []];
    }

    private static function start(): void
    {
        MaskingCache::install();
        SaveGuard::watchQueries();
        add_action('set_current_user', [self::class, 'renew'], 10, 0);
        add_action('clean_post_cache', [self::class, 'renew'], PHP_INT_MAX);
        add_action('wp_insert_post', [self::class, 'renew'], PHP_INT_MAX);
        add_action('switch_blog', [self::class, 'switchSite'], 10, 2);
    }

    /** A search plugin may have put a passage of the body into the object's excerpt. */
    private static function stored(WP_Post $post): WP_Post
    {
        $cached = wp_cache_get($post->ID, 'posts');
        $stored = is_object($cached) ? $cached : $post;
        return new WP_Post(self::isOn($stored) ? self::read($post->ID) ?? $stored : $stored);
    }

    public static function read(int $id): ?object
    {
        global $wpdb;
        $row = $wpdb->get_row($wpdb->prepare("SELECT * FROM $wpdb->posts WHERE ID = %d", $id));
        return $row === null ? null : sanitize_post($row, 'raw');
    }
}
