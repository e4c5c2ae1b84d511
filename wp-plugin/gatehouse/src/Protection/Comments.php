<?php

declare(strict_types=1);

namespace Gatehouse\Protection;

use Gatehouse\Access\Access;
use Gatehouse\Access\Notice;
use WP_Comment;
use WP_Post;

/** Who may read, count and post a post's comments. */
final class Comments
{
    /** What people write. Shops and course plugins keep their own records as other types. */
    public const TYPES = ['', 'comment', 'pingback', 'trackback', 'review', 'webmention'];

    public static function areGuarded(): bool
    {
        return Request::hasReader() && Access::site()->hasRules()
            && !(is_user_logged_in() && current_user_can('moderate_comments'));
    }

    public static function areHidden(?WP_Post $post): bool
    {
        return in_array(self::modeOf($post), ['hide_all', 'show_count'], true);
    }

    public static function isHidden(WP_Comment $comment): bool
    {
        return in_array($comment->comment_type, self::TYPES, true)
            && (int) $comment->comment_post_ID !== 0
            && self::areHidden(get_post((int) $comment->comment_post_ID));
    }

    /** @return mixed */
    public static function areOpen($areOpen, $postId = null)
    {
        return $areOpen && self::modeOf(get_post($postId)) !== null ? false : $areOpen;
    }

    /** @return mixed */
    public static function count($count, $postId = null)
    {
        return $count && self::modeOf(get_post($postId)) === 'hide_all' ? '0' : $count;
    }

    /** In place of the form. A locked post has its own notice. */
    public static function explain(): void
    {
        $post = get_post();
        if (self::modeOf($post) !== null && $post->comment_status === 'open' && Request::lockOn($post) === null) {
            $verdict = Access::toComments($post);
            $message = $verdict->setting('message') ?? __('Comments are for members.', 'gatehouse');
            echo Notice::html($verdict, ['message' => $message]);
        }
    }

    /** Null when nothing is withheld. A post's lock hides its comments whatever their own lock allows. */
    private static function modeOf(?WP_Post $post): ?string
    {
        if ($post === null || !self::areGuarded()) {
            return null;
        }
        $own = isset(Access::site()->types['comment']) ? Access::toComments($post) : null;
        $mode = $own === null || $own->allowed ? null : $own->setting('comment_mode') ?? 'hide_all';
        $inherits = Access::site()->setting('inherit_comment_protection') && Request::lockOn($post) !== null;
        return $inherits && $mode !== 'show_count' ? 'hide_all' : $mode;
    }
}
