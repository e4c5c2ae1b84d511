<?php

declare(strict_types=1);

namespace Gatehouse\Files;

use Gatehouse\Access\Access;
use Gatehouse\Database;

/** Brings files to where the rules now want them. */
final class Mover
{
    public const SWEEP = 'gatehouse_sweep_files';

    /** The ids of attachments that could not be moved. */
    public const FAILURES = 'gatehouse_unmoved_files';

    private const BATCH = 200;
    private const SECONDS = 10;

    /** @param int[] $postIds Attachments, or posts whose attachments, featured image and gallery are meant. */
    public static function around(array $postIds): void
    {
        global $wpdb;
        if ($postIds === [] || !self::hasWork()) {
            return;
        }
        $deadline = time() + self::SECONDS;
        foreach (array_chunk(array_unique(array_map('intval', $postIds)), 1000) as $chunk) {
            $list = implode(',', $chunk);
            $ids = $wpdb->get_col("SELECT ID FROM $wpdb->posts WHERE post_type = 'attachment' AND ID IN ($list)
                UNION SELECT ID FROM $wpdb->posts WHERE post_type = 'attachment' AND post_parent IN ($list)
                UNION SELECT meta_value FROM $wpdb->postmeta
                    WHERE meta_key IN ('_thumbnail_id', '" . Attachments::GALLERY . "') AND post_id IN ($list)");
            $ids = array_filter(wp_parse_id_list(implode(',', $ids)));
            foreach (array_chunk($ids, self::BATCH) as $batch) {
                if (time() > $deadline || !self::move($batch)) {
                    self::sweepLater(0);
                    return;
                }
            }
        }
    }

    /** Goes through all attachments. What does not fit in a request is left to WP-Cron. */
    public static function sweep(int $after = 0): void
    {
        global $wpdb;
        $deadline = time() + self::SECONDS;
        $next = "SELECT ID FROM $wpdb->posts WHERE post_type = 'attachment' AND ID > %d ORDER BY ID LIMIT %d";
        while (self::hasWork() && $batch = $wpdb->get_col($wpdb->prepare($next, $after, self::BATCH))) {
            if (time() > $deadline || !self::move($batch)) {
                self::sweepLater($after);
                return;
            }
            $after = (int) end($batch);
        }
    }

    public static function sweepLater(int $after): void
    {
        wp_schedule_single_event(time(), self::SWEEP, [$after]);
    }

    /** Without the plugin nothing could serve them. */
    public static function releaseAll(): void
    {
        wp_unschedule_hook(self::SWEEP);
        delete_option(self::FAILURES);
        foreach (Vault::names() as $name) {
            Vault::release($name, null);
        }
    }

    private static function hasWork(): bool
    {
        Access::forget();
        Vault::forget();
        return Access::site()->hasRules() || Vault::exists();
    }

    /** False if the rules could not be read, or another request is still moving files. */
    private static function move(array $ids): bool
    {
        global $wpdb;
        // Otherwise a request that read the rules earlier could undo the work of one that read them later.
        $lock = 'gatehouse_files_' . md5(DB_NAME . $wpdb->prefix);
        if (Database::column('SELECT GET_LOCK(%s, 10)', $lock) === ['0']) {
            return false;
        }
        try {
            Access::forget();
            Vault::forget();
            _prime_post_caches($ids, false, true);
            $posts = array_filter(array_map('get_post', array_filter(array_map('intval', $ids))));
            $attachments = wp_list_filter($posts, ['post_type' => 'attachment']);
            $locked = Attachments::areLocked($attachments);
            // Releases go first, so that a file that two attachments share ends up locked.
            asort($locked);
            self::record(array_map([self::class, 'place'], array_keys($locked), $locked), array_keys($locked));
            return count($locked) === count($attachments);
        } finally {
            Database::execute('SELECT RELEASE_LOCK(%s)', $lock);
            // A large library would not fit in memory.
            if (count($ids) === self::BATCH && wp_cache_supports('flush_runtime')) {
                wp_cache_flush_runtime();
            }
        }
    }

    private static function place(int $id, bool $isLocked): bool
    {
        $isPlaced = true;
        foreach ($isLocked || Vault::exists() ? Attachments::namesOf($id) : [] as $name) {
            $isPlaced = ($isLocked ? Vault::take($name, $id) : Vault::release($name, $id)) && $isPlaced;
        }
        return $isPlaced;
    }

    /**
     * @param bool[] $outcomes
     * @param int[] $ids In the same order.
     */
    private static function record(array $outcomes, array $ids): void
    {
        $before = (array) get_option(self::FAILURES, []);
        $failed = array_keys(array_combine($ids, $outcomes), false, true);
        $after = array_slice([...array_diff($before, $ids), ...$failed], 0, 100);
        if ($after !== $before) {
            update_option(self::FAILURES, $after, false);
        }
    }
}
