<?php

declare(strict_types=1);

namespace Gatehouse\Shortcodes;

use Gatehouse\Access\Access;
use Gatehouse\Access\PageCache;
use Gatehouse\Gates\SearchSql;

final class Shortcodes
{
    public static function register(): void
    {
        foreach (['gatehouse', 'fchub'] as $prefix) {
            add_shortcode("{$prefix}_restrict", [Restrict::class, 'shortcode']);
            add_shortcode("{$prefix}_membership_status", static fn ($given): string => Account::status($given));
            add_shortcode("{$prefix}_drip_progress", static fn ($given): string => Account::progress($given));
            add_shortcode("{$prefix}_my_memberships", static fn (): string => Account::memberships());
        }
        add_action('init', [Blocks::class, 'register'], 20);
        add_action('template_redirect', [self::class, 'keepOutOfCaches']);
        Restrict::register();
        // Last, so that it stands inside whatever hides a whole body.
        SearchSql::swapColumns([Search::class, 'columns'], PHP_INT_MAX);
    }

    /** By the time that they render, a classic theme has sent the headers. */
    public static function keepOutOfCaches(): void
    {
        if (is_user_logged_in() && Access::site()->plans !== []) {
            PageCache::forbid();
        }
    }
}
