<?php

declare(strict_types=1);

namespace Gatehouse\MailLinks;

/** Lead from a mail to a file in the portal's API. A browser needs a nonce for that, which no mail can hold. */
final class DownloadLinks
{
    /** For each query parameter, the form of its value and the route that it fills. */
    private const LINKS = [
        'gatehouse-export' => ['/^[A-Z]{3}-\d{1,28}$/D', 'entitlements/%s/export'],
        'gatehouse-quote' => ['/^\d{1,15}$/D', 'quotes/%s/pdf'],
    ];

    public static function register(): void
    {
        foreach (self::LINKS as $parameter => [$form, $route]) {
            $value = $_GET[$parameter] ?? null;
            if (is_string($value) && preg_match($form, $value)) {
                add_action('wp_loaded', static fn () => self::redirect($parameter, $value, sprintf($route, $value)));
            }
        }
    }

    private static function redirect(string $parameter, string $value, string $route): void
    {
        $url = is_user_logged_in()
            ? add_query_arg('_wpnonce', wp_create_nonce('wp_rest'), rest_url("gatehouse/v1/me/$route"))
            : wp_login_url(add_query_arg($parameter, $value, home_url('/')));
        nocache_headers();
        wp_redirect($url);
        exit;
    }
}
