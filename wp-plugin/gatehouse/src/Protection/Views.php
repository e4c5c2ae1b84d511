<?php

declare(strict_types=1);

namespace Gatehouse\Protection;

use Gatehouse\Access\Access;
use Gatehouse\Access\Notice;
use Gatehouse\Access\PageCache;
use Gatehouse\Access\Verdict;
use WP_Post;
use WP_Query;
use WP_Term;

/** What happens to a whole page: a redirect, a refusal, and whether caches may keep it. */
final class Views
{
    private const RETRY_SECONDS = 30;

    /** Headers leave before a sidebar shows its first paid post, so this goes by the user and not by the page. */
    public static function keepOutOfCaches(): void
    {
        $site = Access::site();
        if ($site->isUnavailable || ($site->hasRules() && is_user_logged_in())) {
            PageCache::forbid();
        }
    }

    /**
     * A teaser has one page, but a link to a later one should still lead to the notice.
     *
     * @return mixed
     */
    public static function acceptAnyPage($isHandled, WP_Query $query)
    {
        $post = $query->is_singular() && $query->get('page') ? $query->post : null;
        return Request::lockOn($post) === null ? $isHandled : true;
    }

    public static function admit(): void
    {
        $subject = get_queried_object();
        if ($subject instanceof WP_Post && is_singular()) {
            $lock = Request::lockOn($subject);
            $isRefused = $subject->post_type === 'attachment';
        } elseif ($subject instanceof WP_Term) {
            $lock = Terms::lockOn($subject);
            // The posts of such a term are open, so its archive is all that there is to lock.
            $isRefused = $lock !== null && $lock->setting('inheritance_mode') === 'none';
        }
        if (!isset($lock)) {
            return;
        }
        if (!is_feed() && !is_embed()) {
            Notice::redirectIfAsked($lock);
        }
        $isUnavailable = $lock->reason === Verdict::UNAVAILABLE;
        if ($isUnavailable) {
            PageCache::forbid();
            status_header(503);
            header('Retry-After: ' . self::RETRY_SECONDS);
        }
        if ($isRefused) {
            PageCache::forbid();
            wp_die(Notice::html($lock), esc_html(get_bloginfo('name')), ['response' => $isUnavailable ? 503 : 403]);
        }
    }
}
