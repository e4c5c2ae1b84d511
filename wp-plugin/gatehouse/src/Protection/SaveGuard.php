<?php

declare(strict_types=1);

namespace Gatehouse\Protection;

use Gatehouse\Shortcodes\Sections;

/** Code that read a masked post may save it. The stored text then stays. */
final class SaveGuard
{
    public const FIELDS = ['post_content', 'post_excerpt', 'post_content_filtered'];

    /** All three arguments are slashed, and the last is as the caller gave it. */
    public static function keepBody(array $data, array $sanitized = [], ?array $given = null): array
    {
        $id = (int) ($data['post_type'] === 'revision' ? $data['post_parent'] : $sanitized['ID'] ?? 0);
        $teaser = Masks::find($id);
        $content = (string) (($given ?? $data)['post_content'] ?? '');
        $isMasked = strpos($content, Teaser::MARK) !== false;
        $stored = $id !== 0 && ($isMasked || $teaser !== null) ? Masks::read($id) : null;
        // Otherwise an author could take another post's body by naming it as the parent of a revision.
        if ($stored === null || ($teaser === null && $data['post_type'] === 'revision')) {
            // A stored mark would make every later edit look like a masked one.
            return ['post_content' => str_replace(Teaser::MARK, '', $data['post_content'])] + $data;
        }
        if ($isMasked || self::textOf(wp_unslash($content)) === self::textOf($teaser->content())) {
            $data['post_content'] = wp_slash($stored->post_content);
        }
        foreach (['post_excerpt', 'post_content_filtered'] as $field) {
            $text = (string) wp_unslash(($given ?? [])[$field] ?? $data[$field]);
            if ($data[$field] === '' || $text === Sections::without($stored->$field)) {
                $data[$field] = wp_slash($stored->$field);
            }
        }
        return $data;
    }

    /** For code that writes to the tables itself, as WooCommerce sometimes does. */
    public static function watchQueries(): void
    {
        add_filter('query', [self::class, 'keepInQuery']);
    }

    public static function keepInQuery(string $sql): string
    {
        global $wpdb;
        if (strpos($sql, "UPDATE `$wpdb->posts` SET ") === 0 && strpos($sql, Teaser::MARK) !== false) {
            $teaser = preg_match("/ WHERE `ID` = '?(\d+)'?$/", $sql, $match) ? Masks::find((int) $match[1]) : null;
            $excerpt = $wpdb->remove_placeholder_escape(esc_sql($teaser === null ? '' : $teaser->writtenExcerpt()));
            $isMasked = static fn (string $field, string $text): bool => in_array($field, self::FIELDS, true)
                && ($text === '' || $text === $excerpt || strpos($text, Teaser::MARK) !== false);
            return self::leaveAlone($sql, $isMasked);
        }
        $ofTerm = "/^UPDATE `$wpdb->term_taxonomy` SET .* WHERE `term_taxonomy_id` = '?(\d+)'?$/s";
        if (preg_match($ofTerm, $sql, $match) && Terms::isMasked((int) $match[1])) {
            $isMasked = static fn (string $field, string $text): bool => $field === 'description' && $text === '';
            return self::leaveAlone($sql, $isMasked);
        }
        return $sql;
    }

    /** Turns the assignments that meet the test into ones that change nothing. Whole literals are skipped over. */
    private static function leaveAlone(string $sql, callable $isMasked): string
    {
        $keep = static fn (array $set): string => $isMasked($set[1], $set[2]) ? "`$set[1]` = `$set[1]`" : $set[0];
        return (string) preg_replace_callback('/(?:`(\w+)` = )?\'((?:[^\'\\\\]++|\\\\.)*+)\'/s', $keep, $sql);
    }

    private static function textOf(string $html): string
    {
        return wp_strip_all_tags($html, true);
    }
}
