<?php

declare(strict_types=1);

namespace Gatehouse\Deliveries;

use WP_Error;

final class Mailer
{
    public static function send(array $mail): ?WP_Error
    {
        $cause = 'no reason given';
        $noteCause = static function (WP_Error $error) use (&$cause): void {
            $cause = $error->get_error_message();
        };
        // Some plugins turn all mail into HTML, which would make markup of a buyer's name.
        $plainText = static fn (): string => 'text/plain';
        $subject = strtr($mail['subject'], "\r\n", '  ');

        add_action('wp_mail_failed', $noteCause);
        add_filter('wp_mail_content_type', $plainText, PHP_INT_MAX);
        $successesBefore = did_action('wp_mail_succeeded');
        try {
            $wasSent = wp_mail([$mail['to']], $subject, $mail['text'], self::headers($mail));
        } catch (\Throwable $thrown) {
            // A listener can throw after the mail has gone.
            $wasSent = did_action('wp_mail_succeeded') > $successesBefore;
            $cause = $thrown->getMessage();
        }
        remove_filter('wp_mail_content_type', $plainText, PHP_INT_MAX);
        remove_action('wp_mail_failed', $noteCause);

        return $wasSent ? null : new WP_Error('gatehouse_mail_failed', "wp_mail failed: $cause", ['status' => 502]);
    }

    /** @return string[] Those with which a mail program offers its own button for opting out (RFC 8058). */
    private static function headers(array $mail): array
    {
        $url = esc_url_raw($mail['opt_out_url'] ?? '');
        return $url === '' ? [] : ["List-Unsubscribe: <$url>", 'List-Unsubscribe-Post: List-Unsubscribe=One-Click'];
    }
}
