<?php

declare(strict_types=1);

namespace Gatehouse\Protection;

use Gatehouse\Access\Access;
use WP_Comment;
use WP_Comment_Query;

/** Takes hidden comments out of lists, feeds, searches and totals. */
final class CommentQueries
{
    // It goes into the query's cache key, and tells `narrow` what to do.
    private const OF_HIDDEN_POST = 'gatehouse-hidden';
    private const OF_MANY_POSTS = 'gatehouse-many';

    public static function prepare(WP_Comment_Query $query): void
    {
        if (!Comments::areGuarded()) {
            return;
        }
        $postId = absint($query->query_vars['post_id'] ?? 0);
        if ($postId === 0) {
            // WordPress cannot know when access changes, so a persistent cache's answer is used for a minute at most.
            $minute = intdiv(Access::site()->now, MINUTE_IN_SECONDS);
            $plans = implode(',', array_keys(Access::member()->heldPlans()));
            $domain = [self::OF_MANY_POSTS, get_current_user_id(), $plans, $minute];
        } elseif (Comments::areHidden(get_post($postId))) {
            $domain = [self::OF_HIDDEN_POST];
        } else {
            return;
        }
        $query->query_vars['cache_domain'] = implode(':', [...$domain, $query->query_vars['cache_domain'] ?? '']);
    }

    public static function narrow(array $clauses, WP_Comment_Query $query): array
    {
        $kind = strtok((string) ($query->query_vars['cache_domain'] ?? ''), ':');
        if ($kind === self::OF_HIDDEN_POST || $kind === self::OF_MANY_POSTS) {
            $isShown = self::isShown($kind === self::OF_HIDDEN_POST ? 'TRUE' : self::isOnHiddenPost());
            $clauses['where'] = $clauses['where'] ? "({$clauses['where']}) AND $isShown" : $isShown;
        }
        return $clauses;
    }

    /**
     * Within that minute, a cached list may hold a comment that has since been locked.
     *
     * @return mixed
     */
    public static function recheck($comments)
    {
        if (!is_array($comments) || !wp_using_ext_object_cache() || !Comments::areGuarded()) {
            return $comments;
        }
        $ids = array_filter(array_unique(array_column($comments, 'comment_post_ID')));
        _prime_post_caches($ids, false, false);
        Access::prime(array_filter(array_map('get_post', $ids)));
        $isShown = static fn ($comment): bool => !$comment instanceof WP_Comment || !Comments::isHidden($comment);
        return array_values(array_filter($comments, $isShown));
    }

    /** The SQL is the feed's cache key, hence the time. */
    public static function narrowFeed(string $where): string
    {
        return Comments::areGuarded()
            ? sprintf('%s AND %s AND %d', $where, self::isShown(self::isOnHiddenPost()), time())
            : $where;
    }

    private static function isShown(string $isOnHiddenPost): string
    {
        global $wpdb;
        return "NOT ($wpdb->comments.comment_type IN ('" . implode("', '", Comments::TYPES) . "') AND $isOnHiddenPost)";
    }

    private static function isOnHiddenPost(): string
    {
        global $wpdb;
        $sql = Access::lockedSql();
        $inherited = Access::site()->setting('inherit_comment_protection') ? $sql->post('gh_post') : null;
        $locks = implode(' OR ', array_filter([$inherited, $sql->comments('gh_post')]));
        return $locks === ''
            ? 'FALSE'
            : "EXISTS (SELECT 1 FROM $wpdb->posts gh_post
                WHERE gh_post.ID = $wpdb->comments.comment_post_ID AND ($locks))";
    }
}
