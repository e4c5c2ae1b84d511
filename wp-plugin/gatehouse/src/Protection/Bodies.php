<?php

declare(strict_types=1);

namespace Gatehouse\Protection;

use WP_Post;

/** The filters on a post's content and excerpt. They hold for masked and unmasked objects alike. */
final class Bodies
{
    /** @var array<Teaser|null> One for each `the_content` that is running. */
    private static array $contents = [];

    /** @var array<array{0: WP_Post|null, 1: int}> For each running excerpt, its post and the depth of `the_content`. */
    private static array $excerpts = [];

    /** Whatever sets a post up for the loop, or calls `get_the_content()`, comes through here. */
    public static function pages(array $pages, WP_Post $post): array
    {
        $lock = Request::lockOn($post);
        if ($lock === null) {
            if (!Masks::isOn($post)) {
                return $pages;
            }
            Masks::lift($post);
            return explode('<!--nextpage-->', $post->post_content);
        }
        if (Request::isReading()) {
            Masks::put($post, $lock);
        }
        return [Masks::teaser($post, $lock)->content()];
    }

    /** The body's blocks and shortcodes are not even run. */
    public static function startContent(?string $content): ?string
    {
        $post = self::subject((string) $content);
        $lock = Request::lockOn($post);
        self::$contents[] = $lock === null ? null : Masks::teaser($post, $lock);
        return $lock === null ? $content : '';
    }

    public static function finishContent(?string $content): ?string
    {
        $teaser = array_pop(self::$contents);
        if ($teaser === null) {
            return $content;
        }
        return self::isInExcerpt() ? '' : $teaser->html();
    }

    /** @param WP_Post|int|null $post */
    public static function startExcerpt(?string $excerpt, $post = null): ?string
    {
        self::$excerpts[] = [get_post($post), count(self::$contents)];
        return $excerpt;
    }

    /** @param WP_Post|int|null $post */
    public static function finishExcerpt(?string $excerpt, $post = null): ?string
    {
        array_pop(self::$excerpts);
        $teaser = self::teaserOf($post);
        return $teaser === null ? $excerpt : $teaser->excerpt();
    }

    /**
     * For `get_post_field()`. Like the next, the hook has a name that others use too.
     *
     * @return mixed
     */
    public static function contentField($content, $id = 0)
    {
        $teaser = is_int($id) && $id > 0 && Request::isReading() ? self::teaserOf($id) : null;
        return $teaser === null ? $content : $teaser->content();
    }

    /** @return mixed */
    public static function excerptField($excerpt, $id = 0)
    {
        $teaser = is_int($id) && $id > 0 && Request::isReading() ? self::teaserOf($id) : null;
        return $teaser === null ? $excerpt : $teaser->writtenExcerpt();
    }

    /**
     * Null unless the post is locked.
     *
     * @param WP_Post|int|null $post
     */
    public static function teaserOf($post): ?Teaser
    {
        $post = get_post($post);
        $lock = Request::lockOn($post);
        return $lock === null ? null : Masks::teaser($post, $lock);
    }

    /** `the_content` does not say whose text it has. */
    private static function subject(string $content): ?WP_Post
    {
        if (self::isInExcerpt()) {
            return end(self::$excerpts)[0];
        }
        $post = get_post();
        // Around a list's loop, the current post is only one that was left over.
        $isOtherText = $post !== null && $content !== '' && Masks::isOn($post) && did_action('template_redirect')
            && !is_singular() && !in_the_loop() && strpos($content, Teaser::MARK) === false;
        return $isOtherText ? null : $post;
    }

    private static function isInExcerpt(): bool
    {
        return self::$excerpts !== [] && end(self::$excerpts)[1] === count(self::$contents);
    }
}
