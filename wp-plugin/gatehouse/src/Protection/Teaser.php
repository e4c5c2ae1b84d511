<?php

declare(strict_types=1);

namespace Gatehouse\Protection;

use Gatehouse\Access\Access;
use Gatehouse\Access\Notice;
use Gatehouse\Access\Verdict;
use Gatehouse\Shortcodes\Sections;
use WP_Post;

/** The part of a locked post that anybody may read. */
final class Teaser
{
    /** It ends a masked body, so that a save can be recognised. */
    public const MARK = '<!--gatehouse-teaser-->';

    private const DEFAULT_WORDS = 50;
    private const MORE = '/<!--more(.*?)?-->/';

    /** The stored post. */
    public WP_Post $post;

    private Verdict $verdict;
    private string $mode;
    private ?string $source = null;
    private bool $isRendering = false;

    public function __construct(WP_Post $post, Verdict $verdict)
    {
        $this->post = $post;
        $this->verdict = $verdict;
        $isSealed = $verdict->reason === Verdict::UNAVAILABLE || $post->post_password !== '';
        $this->mode = $isSealed
            ? 'none'
            : $verdict->setting('teaser_mode') ?? Access::site()->setting('default_teaser_mode');
    }

    /** In place of `post_content`. */
    public function content(): string
    {
        return $this->source() . self::MARK;
    }

    /** In place of `post_excerpt`. */
    public function writtenExcerpt(): string
    {
        return $this->mode === 'none' ? '' : Sections::without($this->post->post_excerpt);
    }

    public function excerpt(): string
    {
        if ($this->writtenExcerpt() !== '' || $this->source() === '') {
            return $this->writtenExcerpt();
        }
        return wp_trim_words(self::prose($this->source()), (int) apply_filters('excerpt_length', 55));
    }

    /** With the notice. It does not go through `the_content`, where a page builder would put the whole post back. */
    public function html(): string
    {
        $html = $this->isRendering ? '' : $this->source();
        if ($html !== '') {
            $this->isRendering = true;
            $html = $GLOBALS['wp_embed']->autoembed($GLOBALS['wp_embed']->run_shortcode($html));
            $html = has_blocks($html) ? wptexturize(do_blocks($html)) : wpautop(wptexturize($html));
            $html = wp_filter_content_tags(do_shortcode(shortcode_unautop(Sections::without($html))));
            $html = '<div class="gatehouse-teaser">' . force_balance_tags($html) . '</div>';
            $this->isRendering = false;
        }
        return $html . Notice::html($this->verdict);
    }

    private function source(): string
    {
        if ($this->source === null) {
            // Blocks are rendered on the way, and may ask for this post.
            $this->source = '';
            $this->source = $this->cut();
        }
        return $this->source;
    }

    private function cut(): string
    {
        switch ($this->mode) {
            case 'excerpt':
                return $this->writtenExcerpt();
            case 'more_tag':
                return self::beforeMore(Sections::without($this->post->post_content));
            case 'words':
                $count = (int) ($this->verdict->setting('teaser_words') ?? self::DEFAULT_WORDS);
                return self::firstWords(self::prose(Sections::without($this->post->post_content)), $count);
            case 'custom':
                return wp_kses_post((string) $this->verdict->setting('teaser_text'));
            default:
                return '';
        }
    }

    /** Without shortcodes, and without the blocks that an excerpt leaves out, since either may have a lock. */
    private static function prose(string $content): string
    {
        $content = strip_shortcodes($content);
        $content = has_blocks($content) ? excerpt_remove_blocks($content) : $content;
        return wp_strip_all_tags((string) preg_replace('~</(p|li|h\d|div|td|th)>|<br\b[^>]*>~i', ' ', $content), true);
    }

    /** A text that would fit whole is cut in half. */
    private static function firstWords(string $text, int $count): string
    {
        $words = wp_trim_words($text, $count, '');
        if ($words === wp_trim_words($text, $count + 1, '')) {
            $count = intdiv(count(explode(' ', $words)), 2);
        }
        return $count === 0 ? '' : wp_trim_words($text, $count);
    }

    /** It stops ahead of a block or shortcode that holds the tag, because half of a lock would lock nothing. */
    private static function beforeMore(string $content): string
    {
        if (!preg_match(self::MORE, $content, $tag, PREG_OFFSET_CAPTURE)) {
            return '';
        }
        $end = $tag[0][1];
        $flags = PREG_SET_ORDER | PREG_OFFSET_CAPTURE;
        if (preg_match_all('/' . get_shortcode_regex() . '/', $content, $shortcodes, $flags) === false) {
            return '';
        }
        foreach (array_column($shortcodes, 0) as [$shortcode, $start]) {
            $end = $start < $end && $end < $start + strlen($shortcode) ? $start : $end;
        }
        $teaser = '';
        foreach (parse_blocks(substr_replace($content, self::MARK, $end, 0)) as $block) {
            $parts = explode(self::MARK, serialize_block($block), 2);
            if (isset($parts[1])) {
                $teaser .= $block['blockName'] === null ? $parts[0] : '';
                return trim((string) preg_replace('~<!-- /?wp:nextpage -->|<!--nextpage-->~', '', $teaser));
            }
            $teaser .= $parts[0];
        }
        return '';
    }
}
