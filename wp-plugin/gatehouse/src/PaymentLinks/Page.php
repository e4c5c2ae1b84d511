<?php

declare(strict_types=1);

namespace Gatehouse\PaymentLinks;

/** A page without the theme, whose scripts could pass the token on. Showing one ends the request. */
final class Page
{
    private const DOCUMENT = '<!DOCTYPE html><html %s><head><meta charset="utf-8">'
        . '<meta name="viewport" content="width=device-width, initial-scale=1">'
        . '<meta name="robots" content="noindex, nofollow"><meta name="referrer" content="no-referrer">'
        . '<title>%s</title><style>%s</style></head><body><header>%s</header><main><h1>%s</h1>%s</main></body></html>';

    /** The address holds a token. */
    public static function keepPrivate(): void
    {
        // Page caches go by this constant.
        defined('DONOTCACHEPAGE') || define('DONOTCACHEPAGE', true);
        nocache_headers();
        header('Cache-Control: no-store, private');
        header('Referrer-Policy: no-referrer');
        header('X-Robots-Tag: noindex');
        header("Content-Security-Policy: default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'");
    }

    public static function notFound(): void
    {
        $text = __('Check that the link is complete. If it is, the offer has been withdrawn.', 'gatehouse');
        self::show(404, __('This link is not valid', 'gatehouse'), self::paragraph($text));
    }

    public static function outage(): void
    {
        $html = self::paragraph(__('Please reload this page shortly.', 'gatehouse'))
            . self::paragraph(__('If you have paid, your payment is not lost. Do not pay again.', 'gatehouse'));
        self::show(503, __('Payments cannot be looked up just now', 'gatehouse'), $html);
    }

    public static function paragraph(string $text): string
    {
        return '<p>' . esc_html($text) . '</p>';
    }

    /** A gateway's reason, which the sidecar gives in English. */
    public static function reason(?string $text): string
    {
        return $text === null ? '' : '<p lang="en">' . esc_html($text) . '</p>';
    }

    public static function link(string $url, string $title): string
    {
        return sprintf('<p><a href="%s">%s</a></p>', esc_url($url), esc_html($title));
    }

    public static function button(string $url, string $title): string
    {
        return sprintf('<p><a class="button" href="%s">%s</a></p>', esc_url($url), esc_html($title));
    }

    public static function date(string $instant): string
    {
        return (string) wp_date(get_option('date_format'), strtotime($instant));
    }

    public static function show(int $status, string $heading, string $html): void
    {
        status_header($status);
        header('Content-Type: text/html; charset=utf-8');
        if ($status === 503) {
            header('Retry-After: 30');
        }
        $site = get_bloginfo('name') ?: __('Go to the store', 'gatehouse');
        [$title, $style] = [esc_html("$heading – $site"), file_get_contents(__DIR__ . '/page.css')];
        $home = self::link(home_url('/'), $site);
        printf(self::DOCUMENT, get_language_attributes(), $title, $style, $home, esc_html($heading), $html);
        exit;
    }
}
