<?php

declare(strict_types=1);

namespace Gatehouse\Gates;

use Gatehouse\Access\Notice;
use WP_Post;

/** Keeps the text of a post whose address is locked out of listings, feeds and REST. */
final class UrlBodies
{
    public static function register(): void
    {
        add_filter('content_pagination', [self::class, 'pages'], PHP_INT_MAX, 2);
        add_filter('the_content', [self::class, 'content'], PHP_INT_MAX);
        add_filter('get_the_excerpt', [self::class, 'excerpt'], PHP_INT_MAX, 2);
        add_filter('rss_enclosure', [self::class, 'excerpt'], PHP_INT_MAX);
        add_filter('atom_enclosure', [self::class, 'excerpt'], PHP_INT_MAX);
        add_filter('register_block_type_args', [self::class, 'avoidRawBodies'], PHP_INT_MAX, 2);
    }

    public static function pages(array $pages, WP_Post $post): array
    {
        return UrlGate::refusalOf($post) === null ? $pages : [''];
    }

    public static function content(?string $html): ?string
    {
        // An excerpt may be another post's than the current one.
        $refusal = doing_filter('get_the_excerpt') ? null : UrlGate::refusalOf(get_post());
        return $refusal === null ? $html : Notice::html($refusal);
    }

    /** @param WP_Post|int|null $post */
    public static function excerpt(?string $text, $post = null): ?string
    {
        return UrlGate::refusalOf(get_post($post)) === null ? $text : '';
    }

    /** This block prints whole bodies with no filter. Wrapping it spares a filter on every other block. */
    public static function avoidRawBodies(array $type, string $name): array
    {
        $render = $type['render_callback'] ?? null;
        if ($name === 'core/latest-posts' && $render !== null) {
            $type['render_callback'] = static fn (array $attributes, ...$rest) => $render(
                (UrlGate::hasClosedPatterns() ? ['displayPostContentRadio' => 'excerpt'] : []) + $attributes,
                ...$rest
            );
        }
        return $type;
    }
}
