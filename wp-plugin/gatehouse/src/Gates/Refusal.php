<?php

declare(strict_types=1);

namespace Gatehouse\Gates;

use Gatehouse\Access\Access;
use Gatehouse\Access\Notice;
use Gatehouse\Access\PageCache;
use Gatehouse\Access\Verdict;

/** Ends a request for something that has no body to replace, with a redirect or a 403. */
final class Refusal
{
    public static function send(Verdict $verdict): void
    {
        PageCache::forbid();
        $url = Notice::redirectUrl($verdict);
        if ($url !== null && !self::isLocked($url)) {
            Notice::redirectIfAsked($verdict);
        }
        $status = $verdict->reason === Verdict::UNAVAILABLE ? 503 : 403;
        wp_die(Notice::html($verdict), esc_html__('Members only', 'gatehouse'), ['response' => $status]);
    }

    /** A locked target could send the visitor back. */
    private static function isLocked(string $url): bool
    {
        $path = Path::ofUrl($url);
        if ($path === null) {
            return false;
        }
        $postId = url_to_postid($url);
        $post = $postId === 0 ? null : get_post($postId);
        return UrlGate::refusalAt($path) !== null
            || ($post !== null && !Access::toPost($post)->allowed)
            || ($path === '' && strpos($url, '?') === false && SpecialPages::refusalOf(['front_page']) !== null);
    }
}
