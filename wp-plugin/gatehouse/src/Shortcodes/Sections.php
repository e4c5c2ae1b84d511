<?php

declare(strict_types=1);

namespace Gatehouse\Shortcodes;

use Gatehouse\Access\Access;
use Gatehouse\Access\PageCache;
use WP_Post;

/**
 * Takes restricted sections out of a stored text before anything cuts or renders it. Left to WordPress, a section
 * would spill at a More tag, at a page break, after a nested section, or when it is never closed.
 */
final class Sections
{
    /** How each kind of section begins. */
    public const OPENINGS = [
        '[fchub_restrict', '[gatehouse_restrict', 'wp:fchub-memberships/restrict', 'wp:gatehouse/restrict',
    ];

    private const TAG = '~
        (?<!\[) \[ (?<shortcode> (?:fchub|gatehouse)_restrict ) (?![\w-]) (?<attributes> [^\]]*? ) (?<alone> /? ) \]
        | (?<endShortcode> \[/ (?:fchub|gatehouse)_restrict \] ) (?!\])
        | <!--\s+ (?<endBlock> /? ) wp: (?<block> (?:fchub-memberships|gatehouse)/restrict )
            \s+ (?<json> \{ .*? \} \s+ )? (?<void> /? ) -->
    ~sx';

    public static function areIn(string $text): bool
    {
        // On long texts this is several times as fast as strpos. A failure counts as a find.
        return preg_match('~[_/]restrict~', $text) !== 0;
    }

    /** Without any section, whoever asks. */
    public static function without(string $text): string
    {
        return self::rewrite($text, static fn (): bool => false, false);
    }

    /** Open sections lose their tags. Closed ones are emptied, so that they render as a notice, or else dropped. */
    public static function forReader(string $text, ?WP_Post $post, bool $keepsNotices = true): string
    {
        return self::rewrite($text, static fn (Section $section): bool => $section->isOpen($post), $keepsNotices);
    }

    /** The same for a post's own body, all of which its editors see. */
    public static function ofPost(WP_Post $post, string $text, bool $keepsNotices = true): string
    {
        if (!Access::member()->canEdit($post)) {
            return self::forReader($text, $post, $keepsNotices);
        }
        PageCache::forbid();
        return self::rewrite($text, static fn (): bool => true, false);
    }

    private static function rewrite(string $text, callable $isOpen, bool $keepsNotices): string
    {
        if (preg_match_all(self::TAG, $text, $tags, PREG_SET_ORDER | PREG_OFFSET_CAPTURE) === false) {
            return '';
        }
        $result = '';
        $from = 0;
        // Counted apart, since a stray end of one kind must not close the other.
        $closed = ['block' => 0, 'shortcode' => 0];
        foreach ($tags as $tag) {
            $part = array_map(static fn (array $group): string => $group[0], $tag);
            $kind = empty($part['block']) ? 'shortcode' : 'block';
            $isHidden = array_sum($closed) > 0;
            $result .= $isHidden ? '' : substr($text, $from, $tag[0][1] - $from);
            $from = $tag[0][1] + strlen($part[0]);

            if (!empty($part['endShortcode']) || !empty($part['endBlock'])) {
                $closed[$kind] = max(0, $closed[$kind] - 1);
            } elseif ($isHidden || !$isOpen(self::sectionOf($part))) {
                $isEmpty = !empty($part['alone']) || !empty($part['void']);
                $closed[$kind] += $isEmpty ? 0 : 1;
                $result .= $isHidden || !$keepsNotices ? '' : $part[0] . ($isEmpty ? '' : self::endOf($part));
            }
        }
        return array_sum($closed) > 0 ? $result : $result . substr($text, $from);
    }

    private static function sectionOf(array $part): Section
    {
        return empty($part['block'])
            ? new Section(shortcode_parse_atts($part['attributes']))
            : Section::ofBlock((array) json_decode($part['json'], true));
    }

    private static function endOf(array $part): string
    {
        return empty($part['block']) ? "[/{$part['shortcode']}]" : "<!-- /wp:{$part['block']} -->";
    }
}
