<?php

declare(strict_types=1);

namespace Gatehouse\Shortcodes;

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
        Restrict::register();
        // Last, so that it stands inside whatever hides a whole body.
        SearchSql::swapColumns([Search::class, 'columns'], PHP_INT_MAX);
    }
}
