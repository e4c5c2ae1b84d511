<?php

declare(strict_types=1);

namespace Gatehouse\Access;

use WP_Post;
use WP_Term;

/**
 * Who may open what, read from the sidecar's tables. It gives the answers of `GET /v1/access`, and also lets a post's
 * editors through. Without a user id, the current user is meant.
 *
 * A request costs one query for the site and the user, and one for each batch of posts or terms.
 */
final class Access
{
    // A command may run for hours.
    private const REMEMBER_SECONDS = 30;

    private static ?Site $site = null;
    private static ?Coverages $coverages = null;
    private static int $readAt = 0;

    /** @var array<int, array<int, Verdict>> By user and post. */
    private static array $verdicts = [];

    /** @var LockedSql[] By user. */
    private static array $conditions = [];

    public static function register(): void
    {
        add_action('switch_blog', [self::class, 'forget']);
        $changes = ['clean_post_cache', 'set_object_terms', 'deleted_term_relationships', 'clean_term_cache'];
        foreach ($changes as $change) {
            add_action($change, [self::class, 'forgetPosts']);
        }
    }

    public static function site(): Site
    {
        if (self::$site === null || time() - self::$readAt > self::REMEMBER_SECONDS) {
            $userId = get_current_user_id();
            self::forget();
            self::$site = Site::read($userId);
            self::$readAt = time();
        }
        return self::$site;
    }

    public static function member(?int $userId = null): Member
    {
        return self::site()->member($userId ?? get_current_user_id());
    }

    /**
     * Looks these up in one query, so that asking about each costs none.
     *
     * @param array<WP_Post|WP_Term> $resources
     */
    public static function prime(array $resources): void
    {
        self::coverages()->prime($resources);
    }

    public static function toPost(WP_Post $post, ?int $userId = null): Verdict
    {
        $member = self::member($userId);
        return self::$verdicts[$member->id][$post->ID] ??= self::judgePost($post, $member);
    }

    public static function toTerm(WP_Term $term, ?int $userId = null): Verdict
    {
        return Verdict::of(self::coverages()->ofTerm($term->taxonomy, $term->term_id), self::member($userId));
    }

    /** The lock on a post's comments alone, whatever the post's own. */
    public static function toComments(WP_Post $post, ?int $userId = null): Verdict
    {
        self::prime([$post]);
        $verdict = Verdict::of(self::coverages()->ofName('comment', (string) $post->ID), self::member($userId));
        return $verdict->allowed || !$verdict->member->canEdit($post) ? $verdict : $verdict->forEditor();
    }

    /** Any resource. Those of Site::WIDE_TYPES cost no query. */
    public static function to(string $type, string $id, ?int $userId = null): Verdict
    {
        $type = $type === 'tag' ? 'post_tag' : $type;
        if (in_array($type, Site::WIDE_TYPES, true) || (int) $id <= 0) {
            return Verdict::of(self::coverages()->ofName($type, $id), self::member($userId));
        }
        $post = get_post((int) $id);
        if ($post !== null && $type === 'comment') {
            return self::toComments($post, $userId);
        }
        return $post !== null && $post->post_type === $type
            ? self::toPost($post, $userId)
            : Verdict::of(self::coverages()->ofTerm($type, (int) $id), self::member($userId));
    }

    /**
     * For something that any one of these plans opens, with no rule of its own. An unknown slug opens nothing.
     *
     * @param string[] $slugs
     */
    public static function toPlans(array $slugs, ?int $userId = null): Verdict
    {
        $coverage = new Coverage();
        $coverage->isProtected = true;
        $coverage->isUnknown = self::site()->isUnavailable;
        foreach (self::site()->plans as $plan) {
            if (in_array($plan->slug, $slugs, true)) {
                $coverage->rules[] = new Rule($plan->id);
            }
        }
        return Verdict::of($coverage, self::member($userId));
    }

    public static function lockedSql(?int $userId = null): LockedSql
    {
        $member = self::member($userId);
        return self::$conditions[$member->id] ??= new LockedSql(self::site(), $member);
    }

    public static function forget(): void
    {
        self::$site = null;
        self::forgetPosts();
    }

    public static function forgetPosts(): void
    {
        self::$coverages = null;
        self::$verdicts = self::$conditions = [];
    }

    private static function coverages(): Coverages
    {
        $site = self::site();
        return self::$coverages ??= new Coverages($site);
    }

    private static function judgePost(WP_Post $post, Member $member): Verdict
    {
        $verdict = Verdict::of(self::coverages()->ofPost($post), $member);
        return $verdict->allowed || !$member->canEdit($post) ? $verdict : $verdict->forEditor();
    }
}
