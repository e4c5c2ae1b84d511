<?php

declare(strict_types=1);

namespace Gatehouse\Files;

/** Sends a file, or the range of it that a player asks for, and ends the request. */
final class Stream
{
    private const CHUNK_BYTES = 256 * 1024;

    /** Anything else is a download, since it could run scripts as this site. */
    private const SHOWN_TYPES = '~^(image/(?!svg)|audio/|video/|application/pdf$|text/(plain|vtt)$)~';

    public static function send(string $path): void
    {
        $file = fopen($path, 'rb');
        if ($file === false) {
            wp_die(esc_html__('The file cannot be read just now.', 'gatehouse'), '', ['response' => 503]);
        }
        ['size' => $size, 'mtime' => $changedAt] = fstat($file);
        $tag = sprintf('"%x-%x"', $changedAt, $size);
        $range = wp_unslash($_SERVER['HTTP_IF_RANGE'] ?? $tag) === $tag ? self::range($size) : null;
        [$first, $last] = $range ?? [0, $size - 1];

        while (ob_get_level() > 0 && @ob_end_clean()) {
            continue;
        }
        if ($range !== null && $first > $last) {
            status_header(416);
            header("Content-Range: bytes */$size");
            exit;
        }
        status_header($range === null ? 200 : 206);
        if ($range !== null) {
            header("Content-Range: bytes $first-$last/$size");
        }
        array_map('header', [...self::headersOf(wp_basename($path)), "ETag: $tag"]);
        header('Content-Length: ' . ($last - $first + 1));
        if (($_SERVER['REQUEST_METHOD'] ?? '') !== 'HEAD') {
            self::copy($file, $first, $last);
        }
        exit;
    }

    /** @return int[]|null The first and last byte. Null for the whole file, which also answers several ranges. */
    private static function range(int $size): ?array
    {
        if (!preg_match('/^bytes=(\d{0,18})-(\d{0,18})$/', $_SERVER['HTTP_RANGE'] ?? '', $asked)) {
            return null;
        }
        [, $from, $to] = $asked;
        if ($from === '') {
            return $to === '' ? null : [max(0, $size - (int) $to), $size - 1];
        }
        return [(int) $from, $to === '' ? $size - 1 : min((int) $to, $size - 1)];
    }

    /** @return string[] */
    private static function headersOf(string $name): array
    {
        $type = wp_check_filetype($name, ['svg' => 'image/svg+xml'] + wp_get_mime_types())['type'];
        $disposition = $type && preg_match(self::SHOWN_TYPES, $type) ? 'inline' : 'attachment';
        $plainName = preg_replace('/[^\w.-]/', '_', $name);
        return [
            'Content-Type: ' . ($type ?: 'application/octet-stream'),
            "Content-Disposition: $disposition; filename=\"$plainName\"; filename*=UTF-8''" . rawurlencode($name),
            'Accept-Ranges: bytes',
            'X-Content-Type-Options: nosniff',
            'X-Robots-Tag: noindex',
            ...($disposition === 'inline' ? [] : ['Content-Security-Policy: sandbox']),
        ];
    }

    /** @param resource $file */
    private static function copy($file, int $first, int $last): void
    {
        // A slow download would otherwise hold the visitor's session, or be cut off.
        session_status() === PHP_SESSION_ACTIVE && session_write_close();
        function_exists('set_time_limit') && set_time_limit(0);
        fseek($file, $first);
        for ($left = $last - $first + 1; $left > 0 && !feof($file); $left -= self::CHUNK_BYTES) {
            echo fread($file, min($left, self::CHUNK_BYTES));
            flush();
        }
    }
}
