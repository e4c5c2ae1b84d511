<?php

declare(strict_types=1);

namespace Gatehouse\Gates;

use Gatehouse\Access\Access;
use Gatehouse\Access\PageCache;
use Gatehouse\Access\Site;
use Gatehouse\Access\Verdict;
use WP_Post;
use WP_Post_Type;
use WP_Term;
use WP_User;

/** Locks paths, and the pages whose own address is such a path, however they are asked for. */
final class UrlGate
{
    private static ?Site $site = null;
    private static ?Patterns $patterns = null;

    /** @var array<string, array> By pattern. */
    private static array $settings = [];

    /** @var array<string, ?string> Of posts, since each is asked about several times. */
    private static array $paths = [];

    /** @var array<int, bool> By user. */
    private static array $hasClosed = [];

    public static function register(): void
    {
        add_action('template_redirect', [self::class, 'guard'], 1);
    }

    public static function guard(): void
    {
        if (self::patterns() === null || is_robots() || is_favicon()) {
            return;
        }
        // Asked for by both a path and an id, WordPress names one post as queried and shows the other.
        $shown = is_singular() ? $GLOBALS['wp_query']->post : get_queried_object();
        $refusal = self::refusalAt(Path::ofRequest()) ?? self::refusalAt(self::pathOf($shown));
        if ($refusal !== null && !($shown instanceof WP_Post && self::isExempt($shown, $refusal))) {
            Refusal::send($refusal);
        }
    }

    /** Null if the current user may open the post's address. */
    public static function refusalOf(?WP_Post $post): ?Verdict
    {
        if ($post === null || !self::hasClosedPatterns()) {
            return null;
        }
        $refusal = self::refusalAt(self::$paths["$post->ID $post->post_name"] ??= self::pathOf($post));
        return $refusal === null || self::isExempt($post, $refusal) ? null : $refusal;
    }

    /** A group's page stays open while notices lead to it. */
    private static function isExempt(WP_Post $post, Verdict $refusal): bool
    {
        $site = Access::site();
        return $refusal->member->canEdit($post)
            || (!$site->setting('pricing_url') && in_array($post->ID, $site->pricingPages, true));
    }

    /** The first pattern that covers the path decides. */
    public static function refusalAt(?string $path): ?Verdict
    {
        $patterns = $path === null ? null : self::patterns();
        foreach ($patterns === null ? [] : $patterns->matching($path) as $pattern) {
            if ((new Patterns(self::$settings[$pattern]['exclusions'] ?? []))->matching($path) !== []) {
                continue;
            }
            $verdict = Access::to('url_pattern', $pattern);
            if ($verdict->allowed) {
                PageCache::forbid();
            }
            return $verdict->allowed || self::isWayIn($path, $verdict) ? null : $verdict;
        }
        return null;
    }

    /** Whether any is closed to the current user. If not, no permalink need be worked out. */
    public static function hasClosedPatterns(): bool
    {
        if (self::patterns() === null) {
            return false;
        }
        $isClosed = static fn ($pattern): bool => !Access::to('url_pattern', (string) $pattern)->allowed;
        $user = get_current_user_id();
        $hasClosed = self::$hasClosed[$user] ??= (bool) array_filter(array_keys(self::$settings), $isClosed);
        if (!$hasClosed) {
            PageCache::forbid();
        }
        return $hasClosed;
    }

    /** The pages to which visitors are sent stay open, also under the pattern. */
    private static function isWayIn(string $path, Verdict $verdict): bool
    {
        $site = Access::site();
        $urls = array_filter([
            $verdict->setting('redirect_url'),
            $verdict->setting('button_url'),
            $site->setting('default_redirect_url'),
            $site->setting('pricing_url'),
            $site->setting('account_url'),
            wp_login_url(),
            ...array_column($verdict->plans(), 'redirectUrl'),
        ]);
        foreach ($urls as $url) {
            // Under plain permalinks, every page has the home's path.
            $isAmbiguous = $path === '' && (strpos($url, '?') !== false || !get_option('permalink_structure'));
            if (!$isAmbiguous && Path::ofUrl($url[0] === '/' ? home_url($url) : $url) === $path) {
                return true;
            }
        }
        return false;
    }

    private static function pathOf(?object $shown): ?string
    {
        $address = null;
        if ($shown instanceof WP_Post && is_post_type_viewable($shown->post_type)) {
            $address = get_permalink($shown);
        } elseif ($shown instanceof WP_Term) {
            $address = get_term_link($shown);
        } elseif ($shown instanceof WP_Post_Type) {
            $address = get_post_type_archive_link($shown->name);
        } elseif ($shown instanceof WP_User) {
            $address = get_author_posts_url($shown->ID);
        }
        return is_string($address) ? Path::ofUrl($address) : null;
    }

    private static function patterns(): ?Patterns
    {
        $site = Access::site();
        if ($site !== self::$site) {
            self::$site = $site;
            self::$paths = self::$hasClosed = [];
            self::$settings = $site->protectedOf('url_pattern');
            self::$patterns = self::$settings === [] ? null : new Patterns(array_keys(self::$settings));
        }
        return self::$patterns;
    }
}
