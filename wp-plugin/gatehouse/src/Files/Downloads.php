<?php

declare(strict_types=1);

namespace Gatehouse\Files;

use Gatehouse\Access\Access;
use Gatehouse\Access\PageCache;
use Gatehouse\Gates\Refusal;

/** Answers requests for a file in the vault. */
final class Downloads
{
    public static function answer(): void
    {
        $asked = $_GET[Links::PARAMETER] ?? null;
        $name = is_string($asked) ? ltrim(wp_unslash($asked), '/') : self::missingUpload();
        if ($name === null) {
            return;
        }
        $path = Vault::find($name);
        $attachment = $path === null ? null : get_post(Vault::ownerOf($path) ?: -1);
        if ($attachment === null || $attachment->post_type !== 'attachment') {
            if ($asked !== null) {
                self::sendToPlainUrl($name);
            }
            return;
        }
        PageCache::forbid();
        $verdict = Access::toPost($attachment);
        if ($verdict->allowed) {
            Stream::send($path);
        }
        // From there, the login link leads back here.
        add_action('template_redirect', static fn () => Refusal::send($verdict), PHP_INT_MIN);
    }

    private static function missingUpload(): ?string
    {
        $uploads = wp_parse_url(wp_get_upload_dir()['baseurl'], PHP_URL_PATH) . '/';
        $path = explode('?', wp_unslash($_SERVER['REQUEST_URI'] ?? ''))[0];
        return strpos($path, $uploads) === 0 ? rawurldecode((string) substr($path, strlen($uploads))) : null;
    }

    /** A link outlives its file's protection. */
    private static function sendToPlainUrl(string $name): void
    {
        PageCache::forbid();
        if (!Vault::isSafe($name) || !is_file(Vault::uploads() . "/$name")) {
            wp_die(esc_html__('There is no such file.', 'gatehouse'), '', ['response' => 404]);
        }
        wp_redirect(Links::plainUrl($name), 302, 'Gatehouse');
        exit;
    }
}
