<?php

declare(strict_types=1);

namespace Gatehouse\Shortcodes;

final class Html
{
    /** A block's output is searched for shortcodes afterwards. */
    public static function text(string $text): string
    {
        return strtr(esc_html($text), ['[' => '&#091;', ']' => '&#093;']);
    }

    /** @param string $words With `%s` for the date. */
    public static function dated(string $words, int $instant): string
    {
        return self::text(sprintf($words, wp_date(get_option('date_format'), $instant)));
    }
}
