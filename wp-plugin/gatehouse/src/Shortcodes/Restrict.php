<?php

declare(strict_types=1);

namespace Gatehouse\Shortcodes;

use WP_Block;
use WP_Post;

/** Applies restricted sections wherever WordPress shows a text. */
final class Restrict
{
    public static function register(): void
    {
        add_filter('content_pagination', [self::class, 'pages'], 0, 2);
        // That block prints whole bodies with no filter.
        foreach (['the_content', 'widget_block_content', 'widget_text', 'render_block_core/latest-posts'] as $hook) {
            add_filter($hook, [self::class, 'text'], 1);
        }
        add_filter('get_the_excerpt', [self::class, 'excerpt'], 1, 2);
        add_filter('rss_enclosure', [self::class, 'enclosure']);
        add_filter('atom_enclosure', [self::class, 'enclosure']);
    }

    /** @param array|string $attributes */
    public static function shortcode($attributes, ?string $content = ''): string
    {
        $section = new Section($attributes);
        $post = get_post();
        return $section->isOpen($post) ? do_shortcode((string) $content) : $section->notice($post);
    }

    /** Its inner blocks are rendered only here, so that closed ones leave nothing in the page's scripts and styles. */
    public static function block(array $attributes, string $content, WP_Block $block): string
    {
        $section = Section::ofBlock($attributes);
        $post = get_post();
        if (!$section->isOpen($post)) {
            return $section->notice($post);
        }
        $inner = iterator_to_array($block->inner_blocks ?: new \EmptyIterator());
        foreach ($block->inner_content as $html) {
            $content .= $html ?? array_shift($inner)->render();
        }
        return $content;
    }

    /**
     * @param mixed $text
     * @return mixed
     */
    public static function text($text)
    {
        if (!is_string($text) || !Sections::areIn($text)) {
            return $text;
        }
        $post = get_post();
        $isBody = $post !== null && $post->post_content === $text;
        return $isBody ? Sections::ofPost($post, $text) : Sections::forReader($text, $post);
    }

    /**
     * @param mixed $pages
     * @return mixed
     */
    public static function pages($pages, WP_Post $post)
    {
        $text = is_array($pages) ? implode('<!--nextpage-->', $pages) : '';
        if (!Sections::areIn($text)) {
            return $pages;
        }
        return explode('<!--nextpage-->', Sections::ofPost($post, $text));
    }

    /**
     * @param mixed $text
     * @param mixed $post
     * @return mixed
     */
    public static function excerpt($text, $post = null)
    {
        return is_string($text) ? Sections::forReader($text, get_post($post), false) : $text;
    }

    /**
     * WordPress lists the audio and video that a body links to.
     *
     * @param mixed $tag
     * @return mixed
     */
    public static function enclosure($tag)
    {
        $post = get_post();
        if ($post === null || !Sections::areIn($post->post_content) || !preg_match('/"(http[^"]+)"/', $tag, $link)) {
            return $tag;
        }
        $url = html_entity_decode($link[1]);
        $isIn = static fn (string $text): bool => strpos(html_entity_decode($text), $url) !== false;
        return $isIn($post->post_content) && !$isIn(Sections::ofPost($post, $post->post_content)) ? '' : $tag;
    }
}
