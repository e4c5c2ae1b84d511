<?php

declare(strict_types=1);

namespace Gatehouse\Shortcodes;

use WP_Block;
use WP_Block_Supports;
use WP_Post;

/** Applies restricted sections wherever WordPress shows a text. */
final class Restrict
{
    public static function register(): void
    {
        add_filter('content_pagination', [self::class, 'pages'], 0, 2);
        foreach (['the_content', 'widget_block_content', 'widget_text', 'woocommerce_short_description'] as $hook) {
            add_filter($hook, [self::class, 'text'], 1);
        }
        add_filter('render_block_core/block', [self::class, 'pattern'], 1);
        // That block prints whole bodies with no filter.
        add_filter('render_block_core/latest-posts', [self::class, 'rendered'], 1);
        add_filter('pre_do_shortcode_tag', [self::class, 'leaveForLater'], 10, 4);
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

    /**
     * Newer versions of the Latest Posts block run a body's shortcodes, at which a section would spill.
     *
     * @return mixed
     */
    public static function leaveForLater($output, $name = '', $attributes = [], $match = [])
    {
        $isEarly = in_array("[$name", Sections::OPENINGS, true)
            && (WP_Block_Supports::$block_to_render['blockName'] ?? '') === 'core/latest-posts';
        return $isEarly ? $match[0] ?? $output : $output;
    }

    /** In a text, a section may begin in a synced pattern and end outside it, so the whole is gone over again. */
    public static function pattern(?string $html): ?string
    {
        $hooks = Sections::areIn((string) $html) ? ['the_content', 'widget_block_content'] : [];
        foreach (array_filter($hooks, 'doing_filter') as $hook) {
            add_filter($hook, [self::class, 'text']);
            return $html;
        }
        return self::rendered($html);
    }

    /** For a block's output. In a template, nothing would run its shortcodes afterwards. */
    public static function rendered(?string $html): ?string
    {
        return Sections::areIn((string) $html) ? do_shortcode(Sections::forReader($html, get_post())) : $html;
    }

    /** Its inner blocks are rendered only here, so that closed ones leave nothing in the page's scripts and styles. */
    public static function block(array $attributes, string $content, WP_Block $block): string
    {
        $section = Section::ofBlock($attributes);
        $post = get_post();
        if (!$section->isOpen($post)) {
            return $section->notice($post);
        }
        return $block->render(['dynamic' => false]);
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

    /** The stored list without the notes of closed sections. Null if there are none such. */
    public static function footnotes(WP_Post $post): ?string
    {
        $body = $post->post_content;
        $notes = Sections::areIn($body) ? json_decode(get_post_meta($post->ID)['footnotes'][0] ?? '', true) : null;
        if (!is_array($notes)) {
            return null;
        }
        $readable = Sections::ofPost($post, $body);
        $isOpen = static fn ($note): bool => !is_string($note['id'] ?? null)
            || !str_contains($body, "\"{$note['id']}\"") || str_contains($readable, "\"{$note['id']}\"");
        $open = array_values(array_filter($notes, $isOpen));
        return $open === $notes ? null : (string) wp_json_encode($open);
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
