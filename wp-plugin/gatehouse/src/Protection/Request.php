<?php

declare(strict_types=1);

namespace Gatehouse\Protection;

use Gatehouse\Access\Access;
use Gatehouse\Access\Verdict;
use WP_Post;

/** What the present request is for, and what it is refused. */
final class Request
{
    // While WordPress works out who the user is or what they may do, asking it would loop.
    private const IDENTIFYING = ['determine_current_user', 'map_meta_cap', 'user_has_cap'];

    private const SAVING = [
        'pre_post_update', 'transition_post_status', 'edit_post', 'post_updated', 'save_post', 'wp_insert_post',
        'wp_after_insert_post',
    ];

    /** The verdict on a post that the current user may not open, and otherwise null. */
    public static function lockOn(?WP_Post $post): ?Verdict
    {
        if ($post === null || $post->ID <= 0 || !self::knowsUser()) {
            return null;
        }
        $verdict = Access::toPost($post);
        return $verdict->allowed ? null : $verdict;
    }

    /** Somebody is asking, so what queries find depends on who. Jobs and commands find everything. */
    public static function hasReader(): bool
    {
        return self::knowsUser() && !wp_doing_cron() && !(defined('WP_CLI') && WP_CLI);
    }

    /** Whether posts are masked. Admin screens, and code that follows a save, work on the real thing. */
    public static function isReading(): bool
    {
        return self::hasReader() && (!is_admin() || wp_doing_ajax()) && !self::isSaving();
    }

    public static function isSaving(): bool
    {
        return self::isDoing(self::SAVING);
    }

    private static function knowsUser(): bool
    {
        return did_action('after_setup_theme') && !self::isDoing(self::IDENTIFYING);
    }

    private static function isDoing(array $hooks): bool
    {
        foreach ($GLOBALS['wp_current_filter'] as $hook) {
            if (in_array($hook, $hooks, true)) {
                return true;
            }
        }
        return false;
    }
}
